//! Checks one layer on the RTL, and leaves the evidence if it fails.

use std::path::{Path, PathBuf};

use pebblesim_job::{
    CheckLevel, Failure, Job, Outcome, PreparedJob, RunError, Watch, count, run_longest_first,
    threads_within_memory,
};
use pebblesim_trace::plain_file_name;

use crate::Cosim;
use crate::check::RtlCheck;
use crate::check::lockstep::Lockstep;
use crate::check::own_pace::OwnPace;
use crate::run::replay::Investigation;
use crate::run::session::{Ended, FirstFailure, Purpose, Session};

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
        let pieces = Self::cut(prepared, self.pieces.for_layer(1, 1, self.threads), &self.dumps)?;
        if pieces.len() > 1 && (!self.earlier.is_empty() || self.coverage_file.is_some()) {
            let cause = "earlier layers and coverage counts need the layer in one piece";
            return Err(RunError::Option(cause.into()));
        }
        let is_cut = pieces[0].piece() != prepared.piece();
        if self.check == CheckLevel::Cycles && !is_cut {
            return Ok(self.check_pieces::<Lockstep>(&pieces, watch)?.remove(0));
        }

        // Pieces, and RTL at its own pace, have counts of their own. The layer's come from the model.
        let mut layer = count(prepared, &watch.sharing_cancel())?;
        if layer.failure.is_some() {
            return Ok(layer);
        }
        let mut checked = match self.check {
            CheckLevel::Cycles => self.check_pieces::<Lockstep>(&pieces, watch)?,
            CheckLevel::Writes | CheckLevel::Outputs => {
                self.check_pieces::<OwnPace>(&pieces, watch)?
            }
        };
        if !is_cut {
            return Ok(checked.remove(0).with_figures_of(&layer));
        }
        for (piece, outcome) in pieces.iter().zip(checked) {
            if outcome.failure.is_some() {
                return Ok(outcome);
            }
            layer.add_piece(piece, outcome);
        }
        Ok(layer)
    }

    /// The outcome of each piece, or else only that of the one that failed after the fewest cycles.
    /// That one does not depend on how the threads happened to run.
    fn check_pieces<C: RtlCheck>(
        &self,
        pieces: &[PreparedJob],
        watch: &Watch,
    ) -> Result<Vec<Outcome>, RunError> {
        let architecture = &pieces[0].job().architecture;
        let library =
            self.builder.load(architecture, self.build(), self.check.view(), &watch.cancel)?;
        let session = |last| Session {
            cosim: self,
            earlier: &self.earlier,
            last,
            dumps: &self.dumps,
            library,
        };
        let first_failure = &FirstFailure::default();
        let run = |piece| session(piece).run::<C>(Purpose::Verdict { first_failure }, watch);
        let mut ended = match pieces {
            [only] => vec![run(only)],
            _ => {
                let threads = threads_within_memory(self.threads, pieces);
                run_longest_first(&Vec::from_iter(pieces), threads, |it| it.cost(), |it| run(it))
            }
        };

        let failed_at = |index: usize| {
            let ended = ended[index].as_ref().ok()?;
            ended.outcome.failure.is_some().then_some((ended.cycle, index))
        };
        match (0..pieces.len()).filter_map(failed_at).min() {
            None => ended.into_iter().map(|ended| Ok(ended?.outcome)).collect(),
            Some((_, index)) => {
                let failed = ended.swap_remove(index)?;
                Ok(vec![self.investigate(session(&pieces[index]), failed, watch)])
            }
        }
    }

    /// Leaves the trace and waves of a failure. The verdict stands even if they cannot be made.
    fn investigate<C: RtlCheck>(
        &self,
        session: Session,
        ended: Ended<C>,
        watch: &Watch,
    ) -> Outcome {
        let Ended { mut outcome, earlier_stage, checkpoints, .. } = ended;
        let Some(failure) = &mut outcome.failure else { return outcome };
        let mut failed = session;
        if let Some(index) = earlier_stage {
            failed.earlier = &session.earlier[..index];
            failed.last = &session.earlier[index].job;
            failure.details.push(format!("in earlier layer {}", failed.last.job().layer.name));
        }
        let Some(mut folder) = self.failure_folder.clone() else { return outcome };
        folder.extend(failure.piece.map(|it| format!("piece-{}-of-{}", it.number, it.count)));

        let mut investigation = Investigation::new(failed, checkpoints, failure, &folder, watch);
        if let Err(error) = investigation.record_trace(failure) {
            failure.details.push(format!("no trace or waves: {error}"));
            return outcome;
        }
        self.report_early(failure, session.last.job(), watch);
        if let Err(error) = investigation.record_waves(failure) {
            failure.details.push(format!("no waves: {error}"));
        }
        outcome
    }

    fn report_early(&self, failure: &Failure, job: &Job, watch: &Watch) {
        if let Some(rerun) = &self.rerun {
            watch.report(failure.report(&job.layer.name, &job.architecture.name, rerun));
        }
    }
}
