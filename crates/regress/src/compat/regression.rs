//! The released way to run a regression.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pebblesim_job::Watch;
use serde::{Deserialize, Serialize};

use super::{Case, RegressionResults, Trial};
use crate::{Baseline, CheckSettings, RegressError, Repeat, Shard, Suite, TestCase};

const TALLY_EVERY: Duration = Duration::from_millis(100);

/// What all jobs of a regression share.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub struct WorkerSettings {
    /// A user's RTL, in place of the embedded one.
    pub rtl: Option<PathBuf>,
    /// Where failures leave their files.
    pub traces: PathBuf,
    /// Where each job writes Verilator's coverage counts.
    pub coverage: Option<PathBuf>,
    /// Builds without optimisation.
    pub quick_build: bool,
    /// The start of a shell command that runs a regression on this RTL.
    pub command: String,
}

/// How far a regression has come, for a progress bar.
#[derive(Debug, Default)]
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub struct Tally {
    /// The cost of the jobs that it has to run.
    pub total: AtomicU64,
    /// How much of that is done.
    pub done: AtomicU64,
}

/// A regression, ready to run.
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub struct Regression<'a> {
    /// The jobs of all shards.
    pub cases: Vec<Case>,
    /// The share to run.
    pub shard: Option<Shard>,
    /// What the workers need.
    pub settings: WorkerSettings,
    /// Where finished jobs are saved.
    pub journal: PathBuf,
    /// Runs saved jobs again.
    pub fresh: bool,
    /// Starts no job after a failure, and does not investigate it.
    pub fail_fast: bool,
    /// Jobs at a time.
    pub threads: usize,
    /// What the counters should be.
    pub baseline: Baseline,
    /// A case that is not random fails if the baseline has no row for it.
    pub needs_baseline: bool,
    /// Starts a process that calls [`crate::serve`] on its standard input and output.
    pub worker: &'a (dyn Fn() -> Command + Sync),
    /// The shell command that repeats a check of a case.
    pub rerun: &'a (dyn Fn(&Case, Check) -> String + Sync),
}

/// What a rerun must repeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[deprecated(since = "0.1.1", note = "use `pebblesim::regress`")]
pub enum Check {
    /// The run itself.
    Lockstep,
    /// Its comparison with the baseline too.
    Baseline,
}

impl Regression<'_> {
    /// Checks every job, builds the RTL, and runs the jobs that have no saved result.
    pub fn run(&self, watch: &Watch, tally: &Tally) -> Result<RegressionResults, RegressError> {
        self.run_with(Vec::new(), watch, tally)
    }

    /// [`Self::run`], with `more` jobs after its own cases.
    pub fn run_with(
        &self,
        more: Vec<Trial>,
        watch: &Watch,
        tally: &Tally,
    ) -> Result<RegressionResults, RegressError> {
        let trials = self.cases.iter().cloned().map(Trial::from).chain(more);
        let WorkerSettings { rtl, traces, coverage, quick_build, command } = self.settings.clone();
        let rerun = |case: &TestCase, repeat| {
            let check = if repeat == Repeat::RtlOnly { Check::Lockstep } else { Check::Baseline };
            (self.rerun)(&Trial::of(case).case, check)
        };
        let suite = Suite {
            cases: trials.map(|trial| trial.test_case()).collect(),
            pieces: Default::default(),
            shard: self.shard,
            settings: CheckSettings {
                rtl,
                plusargs: Vec::new(),
                traces,
                coverage,
                quick_build,
                command,
            },
            journal: self.journal.clone(),
            fresh: self.fresh,
            fail_fast: self.fail_fast,
            threads: self.threads,
            baseline: self.baseline.clone(),
            needs_baseline: self.needs_baseline,
            worker: Some(self.worker),
            rerun: &rerun,
        };

        let watch = &watch.sharing_cancel();
        let update_tally = || {
            tally.total.store(watch.total(), Ordering::Relaxed);
            tally.done.store(watch.done(), Ordering::Relaxed);
        };
        let (running, ended) = mpsc::channel::<()>();
        let results = thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(TALLY_EVERY) == Err(RecvTimeoutError::Timeout) {
                    update_tally();
                }
                update_tally();
            });
            let _running = running;
            suite.run(watch)
        });
        results.map(RegressionResults::of)
    }
}
