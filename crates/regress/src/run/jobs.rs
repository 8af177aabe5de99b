//! Plans the jobs of a regression: one for each case, or for each piece of it.

use pebblesim_job::{Pieces, PreparedJob, RunError, Watch};

use crate::{RegressError, Suite, TestCase};

pub(super) struct PreparedCase {
    /// The place in the suite of the case that it is, or is a piece of.
    pub origin: usize,
    pub case: TestCase,
    pub main: PreparedJob,
    /// With that of its earlier layers.
    pub cost: u64,
}

impl Suite<'_> {
    /// Every shard plans all jobs, so that all shards refuse a bad one and agree on the split.
    pub(super) fn all_jobs(&self, watch: &Watch) -> Result<Vec<PreparedCase>, RegressError> {
        let about = |case: &TestCase, cause| RegressError::Job { job: case.label(), cause };
        let mut wholes = Vec::new();
        for (origin, case) in self.cases.iter().enumerate() {
            if watch.is_cancelled() {
                return Err(RunError::Interrupted.into());
            }
            let (earlier, main) = case.prepare().map_err(|cause| about(case, cause))?;
            let earlier_costs = earlier.iter().map(|stage| stage.job.cost());
            let cost = earlier_costs.fold(main.cost(), u64::saturating_add);
            wholes.push(PreparedCase { origin, case: case.clone(), main, cost });
        }
        if self.pieces == Pieces::default() {
            return Ok(wholes);
        }

        let total = wholes.iter().map(|job| job.cost).fold(0, u64::saturating_add);
        let cores = self.threads.saturating_mul(self.shard.map_or(1, |shard| shard.count));
        let mut jobs = Vec::new();
        for whole in wholes {
            // A random case is small, and earlier layers are there to test what is carried over.
            if whole.case.is_random || !whole.case.earlier.is_empty() {
                jobs.push(whole);
                continue;
            }
            let pieces = whole.main.cut(self.pieces.for_layer(whole.cost, total, cores));
            for main in pieces.map_err(|cause| about(&whole.case, cause))? {
                let case = TestCase { piece: main.piece(), ..whole.case.clone() };
                jobs.push(PreparedCase { origin: whole.origin, case, cost: main.cost(), main });
            }
        }
        Ok(jobs)
    }

    pub(super) fn of_this_shard<'j>(&self, jobs: &'j [PreparedCase]) -> Vec<&'j PreparedCase> {
        let Some(shard) = self.shard else { return jobs.iter().collect() };
        let costs: Vec<_> = jobs.iter().map(|job| job.cost).collect();
        shard.choose(&costs).into_iter().map(|index| &jobs[index]).collect()
    }
}
