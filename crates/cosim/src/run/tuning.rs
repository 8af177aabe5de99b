//! Decides when a profile-guided build repays its cost, and trains it.

use pebblesim_job::{Job, PreparedJob, RunError, Watch};
use pebblesim_spec::{Axis, Layer};
use pebblesim_verilated::Flavour;

use crate::{Cosim, Stepper};

/// The [`PreparedJob::cost`] of a million cycles on 16 x 16 PEs.
const MILLION_CYCLES: u64 = 512_000_000;
/// Tuning takes two builds and saves about a fifth of the time, so this much repays it at once.
const REPAYS: u64 = 40 * MILLION_CYCLES;
/// RTL that comes back for a second run of this length is likely to come back for more.
const LONG: u64 = 3 * MILLION_CYCLES;
const MOST_TRAINING_CYCLES: u64 = 100_000;

impl Cosim<'_> {
    /// Tunes the build of each architecture on which these jobs are long enough to repay that. Any
    /// later run of the same RTL uses the tuned build.
    pub fn tune_for<'j>(
        &self,
        jobs: impl IntoIterator<Item = &'j PreparedJob>,
        watch: &Watch,
    ) -> Result<(), RunError> {
        if self.flavour != Flavour::Fast || self.dumps.waves.is_some() {
            return Ok(());
        }
        let mut costs = Vec::new();
        for job in jobs {
            let architecture = &job.job().architecture;
            match costs.iter_mut().find(|(known, _)| *known == architecture) {
                Some((_, cost)) => *cost = job.cost().saturating_add(*cost),
                None => costs.push((architecture, job.cost())),
            }
        }
        let view = self.check.view();
        for (architecture, cost) in costs {
            if cost < REPAYS && (cost < LONG || !self.builder.note_long_run(architecture, view)?) {
                continue;
            }
            let layer =
                Layer::square("training", 32, 4 * architecture.pe_columns, Axis::new(28, 3, 1, 1));
            let training = Job::new(layer, architecture.clone()).prepare()?;
            // RTL that fails here still gives a profile, and the run itself will say what is wrong.
            let train = |library| {
                drop(Stepper::new(&training, watch).run_rtl(library, MOST_TRAINING_CYCLES))
            };
            self.builder.tune(architecture, view, &watch.cancel, train)?;
        }
        Ok(())
    }
}
