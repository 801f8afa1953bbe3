//! Flags, start-up and printing.

mod backup;
mod client;
mod compute;
pub mod demo;
mod logging;
mod plan;
mod plan_files;
mod report;
mod serve;
mod storage;
mod study;
mod table;
mod user;

use std::io::Write;
use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Parser};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Of `compute`, when the question is sound and there is no path.
const NO_PATH: u8 = 3;

/// Optical transport topology, tunnels and GSNR behind gNMI.
#[derive(Parser)]
#[command(name = "lightpath", version, arg_required_else_help = true)]
enum Command {
    /// Serve gNMI, path computation and the web view
    Serve(serve::Flags),
    /// Print a GNPy network as RFC 7951 JSON, ready for `gnmic set`
    Import(study::ImportFlags),
    /// Route a batch of requests, without a server
    Plan(plan::Flags),
    /// Ask for one path, and explain the answer
    Compute(compute::Flags),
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

/// Gives each `--some-flag` the variable `LIGHTPATH_SOME_FLAG`.
fn with_variables(command: clap::Command) -> clap::Command {
    let with_variable = |arg: Arg| {
        let Some(name) = arg
            .get_long()
            .map(|long| format!("LIGHTPATH_{}", long.to_uppercase().replace('-', "_")))
        else {
            return arg;
        };
        let arg = arg.env(name).hide_env_values(true);
        if matches!(arg.get_action(), ArgAction::SetTrue) {
            arg.value_parser(BoolishValueParser::new())
        } else {
            arg
        }
    };
    command
        .mut_args(with_variable)
        .mut_subcommands(with_variables)
}

/// Runs the `lightpath` command with the arguments of this process.
pub fn run() -> ExitCode {
    let command = Command::from_arg_matches(&with_variables(Command::command()).get_matches())
        .unwrap_or_else(|error| error.exit());
    let done = |outcome: Outcome| outcome.map(|()| ExitCode::SUCCESS);
    let outcome = match command {
        Command::Serve(flags) => done(serve::run(flags)),
        Command::Import(flags) => done(study::import(flags)),
        Command::Plan(flags) => done(plan::run(flags)),
        Command::Compute(flags) => compute::run(flags).map(|has_path| {
            if has_path {
                ExitCode::SUCCESS
            } else {
                NO_PATH.into()
            }
        }),
        Command::Report(command) => done(report::run(command)),
        Command::Backup(flags) => done(backup::backup(flags)),
        Command::Restore(flags) => done(backup::restore(flags)),
        Command::User(command) => done(user::run(command)),
    };
    outcome.unwrap_or_else(|error| {
        tell(format_args!("error: {error}"));
        ExitCode::FAILURE
    })
}

/// One line on stderr. Unlike `eprintln!`, it does not panic when nobody reads.
fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// A reader that has gone, such as `head`, is no error.
fn print(output: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = std::io::stdout().lock();
    match stdout
        .write_all(output.as_ref())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}

fn read_file(path: &std::path::Path) -> Outcome<Vec<u8>> {
    Ok(std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?)
}

/// `-` is the standard output. A file that is there is replaced only by a whole new one.
fn write_file(path: &std::path::Path, content: &[u8]) -> Outcome {
    if path.as_os_str() == "-" {
        return print(content);
    }
    let replace = || {
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        let draft = target.with_added_extension(format!("{}.part", std::process::id()));
        let written = std::fs::File::create(&draft)
            .and_then(|mut file| file.write_all(content).and_then(|()| file.sync_all()));
        written
            .and_then(|()| std::fs::rename(&draft, target))
            .inspect_err(|_| drop(std::fs::remove_file(&draft)))
    };
    let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    Ok(if is_special {
        std::fs::write(path, content)
    } else {
        replace()
    }
    .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

fn block_on<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    crate::server::access::install_crypto();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
