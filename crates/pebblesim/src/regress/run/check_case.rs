//! Checks one case on the RTL, and investigates its failure.

use std::path::{Path, PathBuf};

use pebblesim_cosim::{Cosim, Cover, failure_folder};
use pebblesim_job::{Job, Outcome, RunError, Watch};
use pebblesim_results::Mismatch;
use pebblesim_trace::OutputFile;
use pebblesim_verilated::{Builder, Flavour, RtlVersion};
use serde::{Deserialize, Serialize};

use super::shrink::shrink;
use crate::regress::case::digest;
use crate::regress::list::file::ListFile;
use crate::regress::{CaseResult, TestCase};

/// One case to check, with all that a worker process needs to know.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Request {
    pub flavour: Flavour,
    /// Where a failure leaves its files.
    pub traces: PathBuf,
    /// Where the job writes Verilator's coverage counts.
    pub coverage: Option<PathBuf>,
    /// The start of a shell command that runs a list on this RTL.
    pub any_list: String,
    pub rtl: RtlVersion,
    pub case: TestCase,
    pub rerun: String,
    /// Whether a failure gets a trace and waves, and a random one is shrunk.
    pub investigate: bool,
}

impl Request {
    pub fn check(&self, builder: &Builder, watch: &Watch) -> Result<CaseResult, RunError> {
        let case = &self.case;
        let job = Job::new(case.main.layer.clone(), case.architecture.clone());
        let folder = failure_folder(&self.traces, &job);
        let (outcome, cover) =
            self.run(case, builder, self.investigate.then_some(&folder), watch)?;
        let mut result = CaseResult::new(case, Some(&outcome));
        result.cover = cover.points.into_iter().map(String::from).collect();
        result.data_files = builder.data_files_read();
        if let Some(mut failure) = outcome.failure {
            if self.investigate && case.is_random {
                failure.details.push(self.write_shrunk(builder, &folder, watch)?);
            }
            let mismatch = Mismatch::new(&failure, &result.name, &result.architecture, &self.rerun);
            result.mismatch = Some(mismatch);
        }
        Ok(result)
    }

    fn run(
        &self,
        case: &TestCase,
        builder: &Builder,
        failure_folder: Option<&Path>,
        watch: &Watch,
    ) -> Result<(Outcome, Cover), RunError> {
        let (earlier, prepared) = case.prepare()?;
        let mut cosim = Cosim::new(builder);
        cosim.earlier = earlier;
        cosim.check = case.check;
        cosim.tolerance = case.tolerance;
        cosim.compares_all = case.compares_all;
        cosim.counter_start = case.counter_start;
        cosim.flavour = self.flavour;
        cosim.failure_folder = failure_folder.map(Path::to_owned);
        cosim.rerun = Some(self.rerun.clone());
        if let Some(folder) = &self.coverage {
            cosim.coverage_file = Some(folder.join(digest(case.label()) + ".dat"));
        }
        let outcome = cosim.run(&prepared, watch)?;
        let cover = Cover::of_run(&cosim, &prepared, &outcome);
        Ok((outcome, cover))
    }

    /// Writes a list with a small case that still fails, and returns the report's line about it.
    fn write_shrunk(
        &self,
        builder: &Builder,
        folder: &Path,
        watch: &Watch,
    ) -> Result<String, RunError> {
        let quiet = watch.sharing_cancel();
        let fails = |case: &TestCase| {
            let checked = self.run(case, builder, None, &quiet);
            checked.is_ok_and(|(outcome, _)| outcome.failure.is_some())
        };
        let mut case = self.case.clone();
        case.main.layer.name += "-shrunk";
        let shrunk = shrink(case, fails);
        let path = folder.join("shrunk.toml");
        OutputFile::write_whole(&path, ListFile::text_of(&shrunk))?;
        Ok(format!(
            "shrunk to {} MACs:  {} --list {}",
            shrunk.main.layer.macs(),
            self.any_list,
            shlex::try_quote(&path.to_string_lossy()).unwrap_or_default()
        ))
    }
}
