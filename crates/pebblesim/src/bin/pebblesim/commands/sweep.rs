use std::path::PathBuf;

use clap::Args;
use pebblesim::{Error, SweepAxis};
use pebblesim_trace::OutputFile;

use crate::console::Console;
use crate::exit::Verdict;
use crate::flags::*;

#[derive(Debug, Args)]
pub struct Flags {
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    jobs: JobsFlag,
    /// The values of an architecture field, or of dram_gbps, clock_mhz or dram; may repeat
    #[arg(long, value_name = "FIELD=A,B,..", required = true, help_heading = "Hardware")]
    vary: Vec<SweepAxis>,
    /// Write the row of each point here, and not to standard output
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    csv: Option<PathBuf>,
    /// Print one JSON object in place of the rows
    #[arg(long, help_heading = "Results")]
    json: bool,
}

pub fn run(flags: Flags, console: &Console) -> Result<Verdict, Error> {
    let mut options = options(&[&flags.run, &flags.data, &flags.jobs]);
    options.vary = flags.vary;
    let watch = console.watch_signals()?;
    let file = flags.csv.as_deref().map(OutputFile::create).transpose()?;
    let sweep = console.with_progress(&watch, || pebblesim::sweep(&options, &watch))?;
    match file {
        Some(file) => file.finish_with(sweep.to_csv())?,
        None if !flags.json => console.print(sweep.to_csv())?,
        None => {}
    }
    if flags.json {
        console.print(sweep.to_json())?;
    }
    Ok(Verdict::Pass)
}
