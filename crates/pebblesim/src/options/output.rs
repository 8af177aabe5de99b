//! Where results go, and how many threads make them.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;

use clap::Args;
use pebblesim_results::json_document;
use pebblesim_trace::OutputFile;
use serde::Serialize;

use crate::console::Console;
use crate::error::Error;

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub struct OutputOptions {
    /// Print one JSON object in place of the table
    #[arg(long)]
    pub json: bool,

    /// Also write a row for each layer
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

/// Opened ahead of a long run, so that a bad path does not cost its results.
pub struct Output {
    json: bool,
    csv: Option<OutputFile>,
}

impl OutputOptions {
    pub fn open(&self) -> Result<Output, Error> {
        Ok(Output {
            json: self.json,
            csv: self.csv.as_deref().map(OutputFile::create).transpose()?,
        })
    }
}

impl Output {
    /// Tries both the file and standard output, even if the first fails.
    pub fn finish(
        self,
        console: &Console,
        results: &impl Serialize,
        csv: impl FnOnce() -> Vec<u8>,
        text: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        let saved = self.csv.map_or(Ok(()), |file| file.finish_with(csv()));
        let printed = console.print(if self.json { json_document(results) } else { text() });
        saved.map_err(Error::from).and(printed)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub struct JobsOption {
    /// Layers to run at a time [default: all cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl JobsOption {
    pub fn threads(&self) -> usize {
        self.jobs.or(thread::available_parallelism().ok()).map_or(1, usize::from)
    }
}
