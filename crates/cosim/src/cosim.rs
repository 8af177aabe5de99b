//! Checks one layer on the RTL, and leaves the evidence if it fails.

use std::path::{Path, PathBuf};

use pebblesim_job::{CheckLevel, Dumps, Job, Outcome, PreparedJob, RunError, Watch, simulate};
use pebblesim_trace::plain_file_name;

use crate::Cosim;
use crate::check::RtlCheck;
use crate::check::lockstep::Lockstep;
use crate::check::own_pace::OwnPace;
use crate::run::replay::record_failure;
use crate::run::session::{Ended, Session};

/// The folder under `traces` for a job's failure. No name can lead out of `traces`.
pub fn failure_folder(traces: &Path, job: &Job) -> PathBuf {
    traces.join(format!(
        "{}-{}",
        plain_file_name(&job.layer.name),
        plain_file_name(&job.architecture.name)
    ))
}

impl Cosim<'_> {
    /// Runs a layer on the model and the RTL. If an earlier stage fails, the outcome is that one's.
    pub fn run(&self, prepared: &PreparedJob, watch: &Watch) -> Result<Outcome, RunError> {
        Self::validate(prepared, &self.injections, &self.dumps)?;
        self.validate_check()?;
        let architecture = &prepared.job().architecture;
        if self.earlier.iter().any(|stage| stage.job.job().architecture != *architecture) {
            let cause = "layers that run back to back need one architecture";
            return Err(RunError::Option(cause.into()));
        }
        if self.check == CheckLevel::Cycles {
            return self.run_checked::<Lockstep>(prepared, watch);
        }
        // RTL at its own pace has its own counts, so the layer's figures come from the model.
        let quiet = watch.sharing_cancel();
        let model = simulate(prepared, &Dumps::default(), &quiet)?.without_outputs();
        if model.failure.is_some() {
            return Ok(model);
        }
        Ok(self.run_checked::<OwnPace>(prepared, watch)?.with_figures_of(&model))
    }

    fn run_checked<C: RtlCheck>(
        &self,
        last: &PreparedJob,
        watch: &Watch,
    ) -> Result<Outcome, RunError> {
        let session = Session { cosim: self, earlier: &self.earlier, last, dumps: &self.dumps };
        let Ended::<C> { mut outcome, earlier_stage, checkpoints, .. } =
            session.run(None, None, watch)?;
        let Some(failure) = &mut outcome.failure else { return Ok(outcome) };
        let failed = match earlier_stage {
            Some(index) => {
                let last = &self.earlier[index].job;
                failure.details.push(format!("in earlier layer {}", last.job().layer.name));
                Session { earlier: &self.earlier[..index], last, ..session }
            }
            None => session,
        };
        // The verdict stands even if its files cannot be made.
        if let Some(folder) = &self.failure_folder
            && let Err(error) = record_failure(failed, checkpoints, failure, folder, watch)
        {
            failure.details.push(format!("no trace or waves: {error}"));
        }
        Ok(outcome)
    }
}
