use std::path::PathBuf;

use crate::{Error, SweepAxis};
use clap::Args;
use pebblesim_trace::OutputFile;

use crate::cli::console::{Console, Forms};
use crate::cli::exit::Verdict;
use crate::cli::flags::*;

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
    let mut options = console.options(&[&flags.run, &flags.data, &flags.jobs]);
    options.vary = flags.vary;
    let watch = console.watch_signals()?;
    let file = flags.csv.as_deref().map(OutputFile::create).transpose()?;
    let sweep = console.with_progress(&watch, || crate::sweep(&options, &watch))?;
    let rows = sweep.to_csv();
    let text = if file.is_some() { String::new() } else { rows.clone() };
    file.map_or(Ok(()), |file| file.finish_with(&rows))?;
    console.print_results(Forms { json: sweep.to_json(), csv: rows.into(), text }, flags.json)?;
    Ok(Verdict::Pass)
}
