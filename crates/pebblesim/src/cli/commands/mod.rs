//! What each command does with its options: its call of the library, and what it prints.

#[cfg(feature = "infer")]
mod infer;
mod layers;
pub(super) mod regress;
mod sources;
mod tools;

use super::console::Console;
use super::exit::Verdict;
use super::flags::Given;
use super::grammar::left_out;
use crate::Error;
use crate::options::flag::Command;

pub(super) fn run(command: Command, given: Given, console: &Console) -> Result<Verdict, Error> {
    match command {
        Command::Plan => layers::plan(given, console),
        Command::Sim => layers::simulate(crate::sim, given, console),
        Command::Cosim => layers::simulate(crate::cosim, given, console),
        Command::Dataflows => layers::dataflows(given, console),
        Command::Sweep => layers::sweep(given, console),
        Command::Report => layers::report(given, console),
        Command::Regress => regress::regress(given, console),
        Command::Merge => regress::merge(given, console),
        Command::Export => sources::export(given, console),
        Command::Rtl => sources::rtl(given, console),
        Command::TraceDiff => tools::trace_diff(given, console),
        Command::Workloads => tools::workloads(given, console),
        Command::Completions => tools::completions(given, console),
        #[cfg(feature = "infer")]
        Command::Infer => infer::infer(given, console),
        #[cfg(feature = "checker")]
        Command::Checker => sources::checker(given, console),
        #[allow(unreachable_patterns, reason = "a build with every feature leaves nothing out")]
        _ => Err(Error::Tool(left_out(command).unwrap_or_default())),
    }
}
