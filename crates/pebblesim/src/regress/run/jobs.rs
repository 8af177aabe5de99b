//! Plans the jobs of a regression: one for each case, or for each piece of it.

use pebblesim_job::{Pieces, PreparedJob, RunError, Watch};

use crate::error::Error;
use crate::regress::TestCase;
use crate::shard::Shard;

pub(super) struct PreparedCase {
    /// The place in the suite of the case that it is, or is a piece of.
    pub origin: usize,
    pub case: TestCase,
    pub main: PreparedJob,
    /// With that of its earlier layers.
    pub cost: u64,
}

/// Every shard plans all jobs, so that all shards refuse a bad one and agree on the split.
pub(super) fn all_jobs(
    cases: &[TestCase],
    pieces: Pieces,
    cores: usize,
    watch: &Watch,
) -> Result<Vec<PreparedCase>, Error> {
    let about = |case: &TestCase, cause: RunError| Error::from(cause).about(case.label());
    let mut wholes = Vec::new();
    for (origin, case) in cases.iter().enumerate() {
        if watch.is_cancelled() {
            return Err(RunError::Interrupted.into());
        }
        let (earlier, main) = case.prepare().map_err(|cause| about(case, cause))?;
        let earlier_costs = earlier.iter().map(|stage| stage.job.cost());
        let cost = earlier_costs.fold(main.cost(), u64::saturating_add);
        wholes.push(PreparedCase { origin, case: case.clone(), main, cost });
    }
    if pieces == Pieces::default() {
        return Ok(wholes);
    }

    let total = wholes.iter().map(|job| job.cost).fold(0, u64::saturating_add);
    let mut jobs = Vec::new();
    for whole in wholes {
        // A random case is small, and earlier layers are there to test what is carried over.
        if whole.case.is_random || !whole.case.earlier.is_empty() {
            jobs.push(whole);
            continue;
        }
        let cut = whole.main.cut(pieces.for_layer(whole.cost, total, cores));
        for main in cut.map_err(|cause| about(&whole.case, cause))? {
            let case = TestCase { piece: main.piece(), ..whole.case.clone() };
            jobs.push(PreparedCase { origin: whole.origin, case, cost: main.cost(), main });
        }
    }
    Ok(jobs)
}

pub(super) fn of_shard(jobs: &[PreparedCase], shard: Option<Shard>) -> Vec<&PreparedCase> {
    let Some(shard) = shard else { return jobs.iter().collect() };
    let costs: Vec<_> = jobs.iter().map(|job| job.cost).collect();
    shard.choose(&costs).into_iter().map(|index| &jobs[index]).collect()
}
