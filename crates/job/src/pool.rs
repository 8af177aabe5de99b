//! Runs jobs on several threads.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use crate::host_memory;
use crate::{Outcome, PreparedJob, RunError, Watch};

/// Runs jobs on up to `threads` threads, as one phase of `watch`. The first error stops them all.
pub fn run_jobs(
    jobs: &[PreparedJob],
    threads: usize,
    watch: &Watch,
    run: impl Fn(&PreparedJob, &Watch) -> Result<Outcome, RunError> + Sync,
) -> Result<Vec<Outcome>, RunError> {
    watch.begin(jobs.iter().map(PreparedJob::work).fold(0, u64::saturating_add));
    let group = watch.for_group();
    let run_one = |job: &PreparedJob| {
        if group.is_cancelled() {
            return Err(RunError::Interrupted);
        }
        let outcome = run(job, &group).inspect_err(|_| group.abandon())?;
        tracing::debug!("{} is done", job.job().layer.name);
        Ok(outcome)
    };
    let threads = threads_within_memory(threads, jobs);
    let mut outcomes = Vec::new();
    for result in run_longest_first(jobs, threads, PreparedJob::cost, run_one) {
        match result {
            Ok(outcome) => outcomes.push(outcome),
            // Another job's error may have stopped this one, and is then the one to report.
            Err(RunError::Interrupted) => {}
            Err(error) => return Err(error),
        }
    }
    if outcomes.len() == jobs.len() { Ok(outcomes) } else { Err(RunError::Interrupted) }
}

/// The most threads, up to `wanted`, at which the largest jobs still fit in memory together.
pub fn threads_within_memory<'a>(
    wanted: usize,
    jobs: impl IntoIterator<Item = &'a PreparedJob>,
) -> usize {
    let mut sizes: Vec<_> = jobs.into_iter().map(PreparedJob::host_bytes).collect();
    sizes.sort_by_key(|&bytes| Reverse(bytes));
    let free = host_memory::free_bytes();
    let together = |count: usize| sizes[..count].iter().copied().fold(0, u64::saturating_add);
    (1..=wanted.min(sizes.len()))
        .rfind(|&count| free.is_none_or(|free| together(count) <= free))
        .unwrap_or(1)
}

/// Runs every item, the costliest first so that none is left to run alone at the end. The results
/// are in the order of the items.
pub fn run_longest_first<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    cost: impl Fn(&T) -> u64,
    run: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let mut order: Vec<_> = (0..items.len()).collect();
    order.sort_by_key(|&index| Reverse(cost(&items[index])));
    let next = AtomicUsize::new(0);
    // The caller's logger may serve only its own thread.
    let logger = tracing::dispatcher::get_default(Clone::clone);
    let worker = || {
        let _logging = tracing::dispatcher::set_default(&logger);
        let claims = std::iter::from_fn(|| order.get(next.fetch_add(1, Ordering::Relaxed)));
        claims.map(|&index| (index, run(&items[index]))).collect::<Vec<_>>()
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> =
            (0..threads.clamp(1, items.len().max(1))).map(|_| scope.spawn(worker)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
            .collect()
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_costliest_starts_first_and_results_keep_their_order() {
        let started = AtomicUsize::new(0);
        let ranks = run_longest_first(
            &[2, 9, 5],
            1,
            |&cost| cost,
            |_| started.fetch_add(1, Ordering::Relaxed),
        );
        assert_eq!(ranks, [2, 0, 1]);
    }
}
