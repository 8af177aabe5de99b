//! Where a command's results go.

use std::path::PathBuf;

use pebblesim_results::{Results, terminal_text};
use pebblesim_trace::OutputFile;
use pebblesim_workload::{Array, is_archive_name, write_archive};

use super::capture::Forms;
use super::console::Console;
use super::flags::Given;
use crate::{Error, Watch};

/// Opened ahead of a long run, so that a bad path does not cost its results.
pub struct Output {
    json: bool,
    csv: Option<OutputFile>,
}

impl Output {
    pub fn open(given: &Given) -> Result<Self, Error> {
        Ok(Self { json: given.json, csv: create(&given.csv)? })
    }

    /// Writes the CSV file and prints the JSON or the text. It tries both, even if the first fails.
    pub fn finish(self, console: &Console, forms: Forms) -> Result<(), Error> {
        let saved = self.csv.map_or(Ok(()), |file| file.finish_with(&forms.csv));
        let printed = console.print_results(forms, self.json);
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

pub fn create(path: &Option<PathBuf>) -> Result<Option<OutputFile>, Error> {
    Ok(path.as_deref().map(OutputFile::create).transpose()?)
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
