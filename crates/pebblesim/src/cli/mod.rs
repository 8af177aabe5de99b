//! The `pebblesim` command. It parses flags, calls the library, prints and sets the exit status.
//!
//! It is part of the library so that the Python package can run it too, in [`capture`].

pub mod capture;
mod commands;
mod console;
mod exit;
mod files;
mod flags;
mod grammar;

use std::ffi::OsString;
use std::path::PathBuf;

use crate::Error;
use clap::{CommandFactory, FromArgMatches};

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::files::Stdout;
use crate::cli::grammar::{Cli, Command};

fn run(command: Command, console: &Console) -> Result<Verdict, Error> {
    match command {
        Command::Plan(flags) => commands::plan::run(flags, console),
        Command::Sim(flags) => commands::sim::run(flags, console),
        Command::Cosim(flags) => commands::cosim::run(flags, console),
        Command::Infer(flags) => commands::infer::run(flags, console),
        Command::Regress(flags) => commands::regress::run(flags, console),
        Command::Merge(flags) => commands::merge::run(flags, console),
        Command::Dataflows(flags) => commands::dataflows::run(flags, console),
        Command::Sweep(flags) => commands::sweep::run(flags, console),
        Command::Report(flags) => commands::report::run(flags, console),
        Command::Trace(flags) => commands::trace::run(flags, console),
        Command::Workloads(flags) => commands::workloads::run(flags, console),
        Command::Export(flags) => commands::export::run(flags, console),
        Command::Rtl(flags) => commands::rtl::run(flags, console),
        Command::Checker(flags) => commands::checker::run(flags, console),
        Command::Completions(flags) => commands::completions::run(flags, Cli::command(), console),
        Command::Worker => unreachable!("a worker has no console"),
    }
}

/// The command that `words` give, and what it does with standard output.
fn parse(words: &[OsString]) -> Result<(Cli, Result<Stdout, Error>), clap::Error> {
    let matches = Cli::command().try_get_matches_from(words)?;
    Ok((Cli::from_arg_matches(&matches)?, files::check(&matches)))
}

/// Runs the command, and gives its exit status. `launcher` is the program that started it, if that
/// is not the running executable itself.
pub fn main(words: Vec<OsString>, launcher: Option<PathBuf>) -> u8 {
    let (cli, stdout) = parse(&words).unwrap_or_else(|error| error.exit());
    if matches!(cli.command, Command::Worker) {
        return commands::worker::run();
    }
    let console = stdout.map(|stdout| Console::of_terminal(&cli, &words, launcher, stdout));
    match console.and_then(|console| run(cli.command, &console)) {
        Ok(verdict) => verdict as u8,
        Err(error) => exit::report(error),
    }
}
