//! The cycles and counters that each case should give. It catches a slowdown that the model and
//! the RTL share, which lockstep cannot.

use std::collections::BTreeMap;
use std::path::Path;

use pebblesim_job::{Dumps, Watch, run_longest_first, simulate};
use pebblesim_results::{csv_document, grouped};
use pebblesim_spec::{Counter, Counters};
use pebblesim_workload::{csv_text, original_text};

use crate::{RegressError, TestCase};

const FORMAT: &str = "1";

/// Rows by a hash of the layer, the architecture and the options that decide timing.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Baseline {
    /// By name and architecture, as the file has them.
    rows: BTreeMap<(String, String), (String, Counters)>,
}

/// A real DRAM is named with the architecture, so that one layer can have a row for each.
fn row_name(case: &TestCase) -> (String, String) {
    let mut hardware = case.architecture.name.clone();
    if case.main.options.dram.is_some() {
        hardware += &format!(" with {}", case.main.options.dram_name());
    }
    (csv_text(&hardware).into(), csv_text(case.name()).into())
}

impl Baseline {
    /// The baseline of the built-in lists, as this binary was built with it.
    pub fn embedded() -> Result<Self, RegressError> {
        Self::parse(include_str!("../lists/baseline.csv"), Path::new("baseline.csv"))
    }

    /// Reads a file that [`Self::to_csv`] wrote.
    pub fn load(path: &Path) -> Result<Self, RegressError> {
        Self::parse(&RegressError::read(path)?, path)
    }

    fn parse(text: &str, path: &Path) -> Result<Self, RegressError> {
        let mut reader =
            csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
        let header = reader.headers().map_err(|error| RegressError::file(path, error))?.clone();
        let mut rows = BTreeMap::new();
        for row in reader.records() {
            let row = row.map_err(|error| RegressError::file(path, error))?;
            let refuse = |cause: String| {
                RegressError::file(
                    path,
                    format!("line {}: {cause}", row.position().map_or(0, csv::Position::line)),
                )
            };
            let cell = |name: &str| {
                let column = header.iter().position(|found| found == name);
                column
                    .map(|column| row[column].to_owned())
                    .ok_or_else(|| refuse(format!("there is no `{name}` column")))
            };
            if cell("format")? != FORMAT {
                return Err(refuse(format!("this release reads format {FORMAT}")));
            }
            let mut counters = Counters::default();
            for counter in Counter::ALL {
                let text = cell(counter.name())?;
                counters[counter] = text.parse().map_err(|_| {
                    refuse(format!("{} is `{text}`, which is no count", counter.name()))
                })?;
            }
            // An earlier release guarded fewer names against spreadsheets.
            let text = |name| cell(name).map(|cell| csv_text(&original_text(&cell)).into_owned());
            rows.insert((text("architecture")?, text("name")?), (cell("options")?, counters));
        }
        Ok(Self { rows })
    }

    /// A row for each case.
    pub fn to_csv(&self) -> Vec<u8> {
        csv_document(self.rows.iter().map(|((architecture, name), (options, counters))| {
            let mut row = vec![
                ("architecture", architecture.clone()),
                ("name", name.clone()),
                ("options", options.clone()),
            ];
            row.extend(counters.iter().map(|(counter, count)| (counter.name(), count.to_string())));
            row.push(("format", FORMAT.into()));
            row
        }))
    }

    /// Steps each case on the model and records its counters. Lockstep holds the RTL to the same.
    /// Random cases have no baseline.
    #[doc(hidden)]
    pub fn record(
        &mut self,
        cases: &[TestCase],
        threads: usize,
        watch: &Watch,
    ) -> Result<(), RegressError> {
        let cases: Vec<_> = cases.iter().filter(|case| !case.is_random).collect();
        let step = |case: &&TestCase| {
            simulate(&case.main.prepare(&case.architecture)?, &Dumps::default(), watch)
                .map(|outcome| (outcome.counters, outcome.failure))
        };
        for (case, outcome) in cases.iter().zip(run_longest_first(&cases, threads, |_| 0, step)) {
            let (counters, failure) =
                outcome.map_err(|cause| RegressError::Job { job: case.label(), cause })?;
            if let Some(failure) = failure {
                return Err(RegressError::Input(format!(
                    "{} fails its {} check, so it gives no baseline",
                    case.label(),
                    failure.kind.name()
                )));
            }
            self.rows.insert(row_name(case), (case.timing_digest(), counters));
        }
        Ok(())
    }

    /// A line for each counter that differs, or `None` if there is no row for these options.
    pub(crate) fn differences(&self, case: &TestCase, counters: &Counters) -> Option<Vec<String>> {
        let (options, expected) = self.rows.get(&row_name(case))?;
        let differing = counters.iter().filter(|&(counter, count)| count != expected[counter]);
        let line = |(counter, count): (Counter, u64)| {
            let [found, expected] = [count, expected[counter]].map(grouped);
            format!("{} {found}   baseline {expected}", counter.name())
        };
        (*options == case.timing_digest()).then(|| differing.map(line).collect())
    }
}
