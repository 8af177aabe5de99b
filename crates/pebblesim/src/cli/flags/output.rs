//! Where results go, and how many threads make them.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crate::{Array, Error, Options, Results, Watch};
use clap::Args;
use pebblesim_results::terminal_text;
use pebblesim_trace::OutputFile;
use pebblesim_workload::{is_archive_name, write_archive};

use super::Apply;
use crate::cli::console::{Console, Forms};

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub struct OutputFlags {
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,

    /// Also write a row for each layer
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

/// Opened ahead of a long run, so that a bad path does not cost its results.
pub struct Output {
    json: bool,
    csv: Option<OutputFile>,
}

impl OutputFlags {
    pub fn open(&self) -> Result<Output, Error> {
        Ok(Output {
            json: self.json,
            csv: self.csv.as_deref().map(OutputFile::create).transpose()?,
        })
    }
}

impl Output {
    /// Writes the CSV file and prints the JSON or the text. It tries both, even if the first fails.
    pub fn finish(
        self,
        console: &Console,
        json: String,
        csv: Vec<u8>,
        text: String,
    ) -> Result<(), Error> {
        let saved = self.csv.map_or(Ok(()), |file| file.finish_with(&csv));
        let printed = console.print_results(Forms { json, csv, text }, self.json);
        saved.map_err(Error::from).and(printed)
    }

    /// Runs `work`, which checks layers, and shows each failure's report as soon as it is known.
    pub fn while_checking<R>(
        &self,
        console: &Console,
        watch: &Watch,
        work: impl FnOnce() -> R,
    ) -> R {
        let show = |report: &str| {
            console.note_shown(report);
            // While a script reads the JSON, a person should still see why a layer failed.
            if self.json || console.print(report).is_err() {
                console.print_aside(report);
            }
        };
        console.with_progress_and_reports(watch, show, work)
    }

    /// With `--json`, shows the reports that have not been shown yet.
    pub fn show_failures(&self, console: &Console, results: &Results) {
        if self.json {
            for mismatch in results.mismatches() {
                let report = format!("{}\n\n", terminal_text(&mismatch.report));
                console.print_aside(&console.without_shown(report));
            }
        }
    }
}

/// Writes an archive if the file's name asks for one, and otherwise the first array.
pub fn write_arrays(mut file: OutputFile, arrays: &[(String, Array)]) -> Result<(), Error> {
    let written = match is_archive_name(file.path()) {
        true => write_archive(&mut file, arrays),
        false => arrays[0].1.write(&mut file),
    };
    written.map_err(|cause| file.error(cause))?;
    Ok(file.finish()?)
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub struct JobsFlag {
    /// Layers or pieces to run at a time [default: all cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl Apply for JobsFlag {
    fn apply(&self, options: &mut Options) {
        options.jobs = self.jobs;
    }
}
