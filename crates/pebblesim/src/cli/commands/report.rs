use std::path::PathBuf;

use crate::{Error, Source};
use clap::Args;
use pebblesim_trace::OutputFile;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    workload: WorkloadFlags,
    #[command(flatten)]
    hardware: HardwareFlags,
    #[command(flatten)]
    energy: EnergyFlag,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    jobs: JobsFlag,
    /// A preset, a TOML file or `all`; may repeat
    #[arg(long, value_name = "NAME|FILE", default_value = "impl1", help_heading = "Hardware")]
    arch: Vec<String>,
    /// The page to write
    #[arg(long, value_name = "FILE", default_value = "report.html", help_heading = "Results")]
    html: PathBuf,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let Flags { workload, hardware, energy, data, jobs, arch, html } = &flags;
    let mut options = console.options(&[workload, hardware, energy, data, jobs]);
    options.arch = arch.iter().map(Source::from).collect();
    let watch = console.watch_signals()?;
    let file = OutputFile::create(html)?;
    file.finish_with(console.with_progress(&watch, || crate::report(&options, &watch))?)?;
    console.print(format!("wrote {}\n", html.display()))?;
    Ok(Verdict::Pass)
}
