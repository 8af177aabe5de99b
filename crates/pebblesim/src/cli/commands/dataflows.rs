use crate::{Error, Options};
use clap::Args;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    workload: WorkloadFlags,
    /// Effective on-chip memory [default: that of --arch]
    #[arg(long, value_name = "N", value_parser = number_in(Options::MEMORY_KIB), help_heading = "Hardware")]
    memory_kib: Option<f64>,
    #[command(flatten)]
    arch: ArchFlag,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    jobs: JobsFlag,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let mut options = console.options(&[&flags.workload, &flags.arch, &flags.jobs]);
    options.memory_kib = flags.memory_kib;
    let results = crate::dataflows(&options, &console.watch())?;
    flags.output.open()?.finish(console, results.to_json(), results.to_csv(), results.to_text())?;
    Ok(Verdict::Pass)
}
