//! The command line: a file for each command, and the settings that they share.

mod allocate;
mod check;
mod close_day;
mod demo;
mod desk;
mod files;
mod format;
mod logging;
mod orders;
mod progress;
mod redrive;
mod replay;
mod report;
mod run;
mod send;
mod settings;
mod sheets;
mod tail;
mod verify;

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use settings::Settings;

/// Allocates block trades to accounts at the fairest average prices, exactly once, on Kafka.
#[derive(Parser)]
#[command(version, after_help = AFTER_HELP)]
struct Arguments {
    /// A TOML file of settings. Variables such as EALP_KAFKA__BROKERS override it
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Exit codes: 0 all well, 1 something was rejected, differs or failed, 2 wrong usage or settings.";

#[derive(Subcommand)]
enum Command {
    /// Run the real worker on an embedded broker, with a made-up trading day
    Demo(demo::Arguments),
    /// Run the worker, and the intake if there are sources
    Run,
    /// Do the worker's job on files
    Allocate(allocate::Arguments),
    /// Publish the events in files to the input topic
    Send(send::Arguments),
    /// Close a trade date, once the intake has caught up with its sources
    CloseDay(close_day::Arguments),
    /// Print an output topic, decoded
    Tail(tail::Arguments),
    /// List the orders of all partitions, with what each waits for
    Orders(orders::Arguments),
    /// Serve the desk pages for the whole group
    Desk,
    /// Write a report of how each account has fared over a period
    Report(Box<report::Arguments>),
    /// Print the settings, then test connection, topics and permissions
    Check,
    /// Read the input again and publish what the allocations topic lacks
    Replay(replay::Arguments),
    /// Recompute every allocation and compare it with what was published
    Verify(verify::Arguments),
    /// Return dead letters to the input topic, those of sources through their present mappings
    Redrive(redrive::Arguments),
}

/// How a command that ran to its end went.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    AllWell,
    /// Something was rejected or differs, and the command has said what.
    Faults,
}

impl Outcome {
    fn of(faults: u64) -> Self {
        if faults == 0 {
            Self::AllWell
        } else {
            Self::Faults
        }
    }
}

/// Wrong usage or settings. Any other error exits with 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the `ealp` binary. It is no part of the library's interface.
pub fn main() -> ExitCode {
    match execute(Arguments::parse()) {
        Ok(Outcome::AllWell) => ExitCode::SUCCESS,
        Ok(Outcome::Faults) => ExitCode::FAILURE,
        Err(error) if reader_left(&error) => ExitCode::SUCCESS,
        Err(error) => {
            logging::fatal(&error);
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}

fn execute(arguments: Arguments) -> anyhow::Result<Outcome> {
    let settings = Settings::load(arguments.config.as_deref())?;
    logging::start(&settings.log)?;
    match arguments.command {
        Command::Demo(arguments) => demo::execute(&arguments, settings),
        Command::Run => run::execute(&settings),
        Command::Allocate(arguments) => allocate::execute(&arguments, settings),
        Command::Send(arguments) => send::execute(&arguments, &settings),
        Command::CloseDay(arguments) => close_day::execute(&arguments, &settings),
        Command::Tail(arguments) => tail::execute(&arguments, &settings),
        Command::Orders(arguments) => orders::execute(&arguments, &settings),
        Command::Desk => desk::execute(&settings),
        Command::Report(arguments) => report::execute(&arguments, &settings),
        Command::Check => check::execute(&settings),
        Command::Replay(arguments) => replay::execute(&arguments, &settings),
        Command::Verify(arguments) => verify::execute(&arguments, &settings),
        Command::Redrive(arguments) => redrive::execute(&arguments, &settings),
    }
}

/// Whether standard output was closed, as `ealp tail | head` does.
fn reader_left(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}
