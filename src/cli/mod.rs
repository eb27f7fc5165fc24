//! The `modloupe` command.

mod batches;
mod decode;
mod explain;
mod import;
mod map;
mod map_source;
mod read_ahead;
mod report;
mod traffic;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(
    name = "modloupe",
    version,
    about = "Finds Modbus frames in logs, dumps and captures, names their values and explains faults",
    after_help = "Examples:
  echo '10 03 08 CA 00 02 E5 14  10 03 04 7E D0 41 C9 12 E5' | modloupe decode --map owen-pvt110
  modloupe decode plant.pcapng --map 16=owen-trm201 --format json
  modloupe report gateway.log
  modloupe map show registers.xlsx --table holding --base 0 --format toml

Exit status: 0 if the input was read, faulty frames included; 1 if it could not be read or held no
Modbus; 2 for wrong usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List every frame of a log, dump or capture, with its values and findings
    Decode(decode::Arguments),
    /// Sum up a log, dump or capture: findings by cause, devices, timeline, latest values and writes
    Report(report::Arguments),
    /// List, show and convert register maps
    #[command(subcommand)]
    Map(map::Command),
}

/// Why a command stopped.
#[derive(Debug, thiserror::Error)]
enum Failure {
    /// A file could not be read, or held nothing of use.
    #[error("{0}")]
    Input(String),
    /// An option's value is wrong.
    #[error("{0}")]
    Usage(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let outcome = match command {
        Command::Decode(arguments) => decode::run(&arguments, &mut out),
        Command::Report(arguments) => report::run(&arguments, &mut out),
        Command::Map(command) => map::run(&command, &mut out),
    };
    match out.flush().map_err(Failure::from).and(outcome) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader of a pipe has seen enough, as `head` does.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            tell(&failure);
            ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
        }
    }
}

/// Writes a message to standard error, which may be closed.
fn tell(message: &dyn std::fmt::Display) {
    let _ = writeln!(io::stderr(), "modloupe: {message}");
}
