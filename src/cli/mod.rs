//! Flags, start-up and printing.

mod backup;
mod client;
mod compute;
pub mod demo;
mod explanation;
mod gnpy_files;
mod gnpy_json;
mod host;
mod io;
mod limits;
mod logging;
mod plan;
mod plan_files;
mod policy;
mod rate;
mod report;
mod serve;
mod storage;
mod study;
mod subject;
mod table;
mod trace;
mod trace_plot;
mod trace_text;
mod user;

use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Parser};
use io::{Outcome, tell};

/// Of `compute` and `trace`, when the question is sound and there is no path.
const NO_PATH: u8 = 3;

/// Optical transport topology, tunnels and GSNR behind gNMI.
#[derive(Parser)]
#[command(name = "lightpath", version, arg_required_else_help = true)]
enum Command {
    /// Serve gNMI, path computation and the web view
    Serve(serve::Flags),
    /// Print a network file as RFC 7951 JSON, ready for `gnmic set`
    Import(study::ImportFlags),
    /// Route a batch of requests, without a server
    Plan(plan::Flags),
    /// Ask for one path, and explain the answer
    Compute(compute::Flags),
    /// Follow a full load through each element between two nodes
    Trace(trace::Flags),
    /// Tell a server that a link or a node is down or up
    #[command(subcommand)]
    Report(report::Command),
    /// Write the whole store, with routes and slots, to a file
    Backup(backup::BackupFlags),
    /// Load a backup into a store
    Restore(backup::RestoreFlags),
    /// Edit a users file
    #[command(subcommand)]
    User(user::Command),
}

/// Gives `--some-flag` the variable `LIGHTPATH_SOME_FLAG`.
fn with_variable(arg: Arg) -> Arg {
    let Some(flag) = arg.get_long() else {
        return arg;
    };
    let name = format!("LIGHTPATH_{}", flag.to_uppercase().replace('-', "_"));
    let arg = arg.env(name).hide_env_values(true);
    if matches!(arg.get_action(), ArgAction::SetTrue) {
        // So that `1` and `yes` count as true.
        return arg.value_parser(BoolishValueParser::new());
    }
    arg
}

fn with_variables(command: clap::Command) -> clap::Command {
    command
        .mut_args(with_variable)
        .mut_subcommands(with_variables)
}

/// Runs the `lightpath` command with the arguments of this process.
pub fn run() -> ExitCode {
    let matches = with_variables(Command::command()).get_matches();
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    dispatch(command).unwrap_or_else(|error| {
        tell(format_args!("error: {error}"));
        ExitCode::FAILURE
    })
}

fn exit_code(has_path: bool) -> ExitCode {
    if has_path {
        ExitCode::SUCCESS
    } else {
        NO_PATH.into()
    }
}

fn dispatch(command: Command) -> Outcome<ExitCode> {
    match command {
        Command::Serve(flags) => serve::run(flags)?,
        Command::Import(flags) => study::import(flags)?,
        Command::Plan(flags) => plan::run(flags)?,
        Command::Compute(flags) => return compute::run(flags).map(exit_code),
        Command::Trace(flags) => return trace::run(flags).map(exit_code),
        Command::Report(command) => report::run(command)?,
        Command::Backup(flags) => backup::backup(flags)?,
        Command::Restore(flags) => backup::restore(flags)?,
        Command::User(command) => user::run(command)?,
    }
    Ok(ExitCode::SUCCESS)
}
