//! Flags, start-up and printing.

mod apply;
mod backup;
mod change;
mod client;
mod compute;
mod defrag;
pub mod demo;
mod demo_readings;
mod direction;
mod exit;
mod explanation;
mod gnpy_files;
mod gnpy_json;
mod host;
mod interrupt;
mod io;
mod limits;
mod link;
mod logging;
mod optimize;
mod plan;
mod plan_files;
mod policy;
mod preview;
mod progress;
mod rate;
mod report;
mod report_readings;
mod serve;
mod session;
mod storage;
mod study;
mod subject;
mod table;
mod trace;
mod trace_plot;
mod trace_text;
mod tunnel;
mod unserved;
mod user;
mod what_if;
mod what_if_text;
mod wishes;

use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Parser};
use clap_complete::Shell;
use io::{Outcome, print, tell};

const EXIT_STATUSES: &str = "\
Exit status:
  0  done
  1  an error
  2  flags that make no sense
  3  no path, a tunnel that is not as it was asked to be, or a move that cannot be made
  4  no such tunnel, link, node or network (of `tunnel`, `link`, `what-if` and `defrag`)";

/// Optical transport topology, tunnels and GSNR behind gNMI.
#[derive(Parser)]
#[command(name = "lightpath", version, arg_required_else_help = true, after_help = EXIT_STATUSES)]
enum Command {
    /// Serve gNMI, path computation and the web view
    Serve(serve::Flags),
    /// Add, list, show, delete, switch or reoptimize tunnels
    #[command(subcommand)]
    Tunnel(tunnel::Command),
    /// List or show links
    #[command(subcommand)]
    Link(link::Command),
    /// Load networks, requests or tunnels into a server, in one Set
    Apply(apply::Flags),
    /// Show what a cut or a change would do, and change nothing
    WhatIf(what_if::Flags),
    /// Propose moves of live tunnels that win back fragmented spectrum, or make them
    Defrag(defrag::Flags),
    /// Print a network file as RFC 7951 JSON, ready for `gnmic set`
    Import(study::ImportFlags),
    /// Route a batch of requests, without a server
    Plan(plan::Flags),
    /// Ask for one path, and explain the answer
    Compute(compute::Flags),
    /// Follow a full load through each element between two nodes
    Trace(trace::Flags),
    /// Tell a server that a link or a node is down or up, or what has been measured
    #[command(subcommand)]
    Report(report::Command),
    /// Write the whole store, with routes and slots, to a file
    Backup(backup::BackupFlags),
    /// Load a backup into a store
    Restore(backup::RestoreFlags),
    /// Edit a users file
    #[command(subcommand)]
    User(user::Command),
    /// Print the script that completes these commands in a shell
    Completions { shell: Shell },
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
    if !matches!(command, Command::Serve(_) | Command::User(_)) {
        progress::start();
    }
    let outcome = dispatch(command);
    progress::finish();
    match outcome {
        Ok(is_good) => exit::of_answer(is_good),
        Err(error) => {
            tell(format_args!("error: {error}"));
            exit::of_error(&*error)
        }
    }
}

fn completions(shell: Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "lightpath", &mut script);
    print(script)
}

/// Returns false where the answer is bad news.
fn dispatch(command: Command) -> Outcome<bool> {
    match command {
        Command::Serve(flags) => serve::run(flags)?,
        Command::Tunnel(command) => return tunnel::run(command),
        Command::Link(command) => link::run(command)?,
        Command::Apply(flags) => return apply::run(flags),
        Command::WhatIf(flags) => return what_if::run(flags),
        Command::Defrag(flags) => return defrag::run(flags),
        Command::Import(flags) => study::import(flags)?,
        Command::Plan(flags) => plan::run(flags)?,
        Command::Compute(flags) => return compute::run(flags),
        Command::Trace(flags) => return trace::run(flags),
        Command::Report(command) => report::run(command)?,
        Command::Backup(flags) => backup::backup(flags)?,
        Command::Restore(flags) => backup::restore(flags)?,
        Command::User(command) => user::run(command)?,
        Command::Completions { shell } => completions(shell)?,
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_flags_of_a_command_clash() {
        with_variables(Command::command()).debug_assert();
    }
}
