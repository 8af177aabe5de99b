//! The `pebblesim` command. It parses flags, calls the library, prints and sets the exit status.

mod cli;
mod commands;
mod console;
mod exit;
mod files;
mod flags;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use pebblesim::Error;

use crate::cli::{Cli, Command};
use crate::console::Console;
use crate::exit::Verdict;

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
        Command::Completions(flags) => commands::completions::run(flags, Cli::command(), console),
        Command::Worker => unreachable!("a worker has no console"),
    }
}

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if matches!(cli.command, Command::Worker) {
        return commands::worker::run();
    }
    let console = files::check(&matches).map(|stdout| Console::new(cli.verbose, cli.quiet, stdout));
    match console.and_then(|console| run(cli.command, &console)) {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(error) => exit::report(error),
    }
}
