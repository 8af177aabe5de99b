//! Decides when a profile-guided build repays its cost, and trains it.

use std::collections::HashMap;

use pebblesim_job::{Job, PreparedJob, RunError, Watch};
use pebblesim_spec::{Axis, Layer};
use pebblesim_verilated::Flavour;

use crate::{Cosim, Stepper};

/// The [`PreparedJob::cost`] of a million cycles on 16 x 16 PEs.
const MILLION_CYCLES: u64 = 512_000_000;
/// Tuning takes two builds and saves about a fifth of the time, so a wait this long repays it.
const REPAYS: u64 = 40 * MILLION_CYCLES;
const MOST_TRAINING_CYCLES: u64 = 100_000;

impl Cosim<'_> {
    /// Tunes the build of each architecture on which these jobs are long enough to repay that,
    /// when they share [`Self::threads`]. Any later run of the same RTL uses the tuned build.
    pub fn tune_for<'j>(
        &self,
        jobs: impl IntoIterator<Item = &'j PreparedJob>,
        watch: &Watch,
    ) -> Result<(), RunError> {
        if self.build() != Flavour::Fast {
            return Ok(());
        }
        let mut costs: HashMap<_, Vec<u64>> = HashMap::new();
        for job in jobs {
            costs.entry(&job.job().architecture).or_default().push(job.cost());
        }
        let view = self.check.view();
        for (architecture, costs) in costs {
            let total = costs.iter().copied().fold(0, u64::saturating_add);
            let longest = costs.into_iter().max().unwrap_or(0);
            if longest.max(total / self.threads.max(1) as u64) < REPAYS {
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
