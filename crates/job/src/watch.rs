//! Follows runs from another thread, and stops them.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};

use pebblesim_spec::{Counter, Counters};

/// A run's progress, and the means to cancel it. Any number of runs can share one.
#[derive(Debug, Default)]
pub struct Watch {
    /// Set it, from a signal handler too, and runs end with [`crate::RunError::Interrupted`].
    pub cancel: Arc<AtomicBool>,
    /// Stops a group of jobs after one of them has an error, without cancelling the caller.
    abandoned: Arc<AtomicBool>,
    done: Arc<AtomicU64>,
    total: AtomicU64,
    reports: Arc<Mutex<Vec<String>>>,
}

impl Watch {
    /// The work done so far, in the unit of [`crate::PreparedJob::work`].
    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// What [`Self::done`] will reach at the end of the current phase of a `pebblesim` call. It is 0
    /// while inputs are read and the RTL is built.
    pub fn total(&self) -> u64 {
        self.total.load(Relaxed)
    }

    /// The reports of the RTL's failures since the last call. Each is here as soon as it is known,
    /// while the waves that it names are still being made. The results have it again.
    pub fn take_reports(&self) -> Vec<String> {
        mem::take(&mut self.reports.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Leaves a report for [`Self::take_reports`].
    pub fn report(&self, report: String) {
        self.reports.lock().unwrap_or_else(PoisonError::into_inner).push(report);
    }

    pub fn cancel(&self) {
        self.cancel.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Relaxed) || self.abandoned.load(Relaxed)
    }

    /// A watch that stops and reports with this one, but counts its work apart.
    pub fn sharing_cancel(&self) -> Self {
        Self {
            cancel: self.cancel.clone(),
            abandoned: self.abandoned.clone(),
            reports: self.reports.clone(),
            ..Self::default()
        }
    }

    /// Begins a phase that has `total` work, of which none is done.
    pub fn begin(&self, total: u64) {
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    /// Counts work as done.
    pub fn add(&self, work: u64) {
        self.done.fetch_add(work, Relaxed);
    }

    /// A watch that stops and counts with this one, and that can also be abandoned alone.
    pub(crate) fn for_group(&self) -> Self {
        Self { done: self.done.clone(), abandoned: Arc::default(), ..self.sharing_cancel() }
    }

    pub(crate) fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }
}

/// Roughly cycles, from counters that the mapper can predict.
pub(crate) fn work(counters: &Counters) -> u64 {
    counters[Counter::ComputeCycles].saturating_add(counters.dram_words() / 8)
}
