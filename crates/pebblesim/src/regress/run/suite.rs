//! Schedules the jobs of a regression.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use pebblesim_cosim::{Cosim, RtlReader};
use pebblesim_job::{
    CheckLevel, Piece, RunError, Watch, count, run_jobs, run_longest_first, threads_within_memory,
};
use pebblesim_results::Mismatch;
use pebblesim_verilated::{Builder, Flavour, RtlVersion, View};

use super::check_case::Request;
use super::jobs::{PreparedCase, all_jobs, of_shard};
use super::journal::Journal;
use super::programs::programs_digest;
use super::worker::{NoVerdict, check_with_progress};
use super::worker_process::WorkerProcess;
use crate::error::Error;
use crate::options::Options;
use crate::regress::case::digest;
use crate::regress::{Baseline, CaseResult, Status, SuiteResults, TestCase};
use crate::rerun;

/// A broken RTL can fail every job, so only this many failures get waves and are shrunk.
const INVESTIGATED_FAILURES: usize = 8;
/// Jobs that take longer than this are logged as they end.
const NOTEWORTHY_SECONDS: f64 = 2.0;

pub struct Suite<'a> {
    /// The jobs of all shards.
    pub cases: Vec<TestCase>,
    pub options: &'a Options,
    /// What the counters should be.
    pub baseline: Baseline,
    /// The shell command that repeats a case.
    pub rerun: &'a (dyn Fn(&TestCase, Repeat) -> String + Sync),
}

/// What a rerun must repeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    /// The check of the RTL.
    RtlOnly,
    /// The comparison with the baseline too.
    WithBaseline,
}

/// What the threads of a regression share.
struct Shared<'a> {
    builder: Builder,
    rtl: RtlVersion,
    journal: Journal,
    idle_workers: Mutex<Vec<WorkerProcess>>,
    failures: AtomicUsize,
    is_rtl_unusable: AtomicBool,
    watch: &'a Watch,
}

impl Suite<'_> {
    /// Plans every job, builds the RTL, and runs the jobs that have no saved result.
    pub fn run(&self, rtl: RtlReader, watch: &Watch) -> Result<SuiteResults, Error> {
        let labels: Vec<_> = self.cases.iter().map(TestCase::label).collect();
        let mut seen = HashSet::new();
        if let Some(label) = labels.iter().find(|&label| !seen.insert(label)) {
            return Err(Error::Input(format!("two jobs are both called {label}")));
        }
        let cores = self
            .options
            .threads()
            .saturating_mul(self.options.regress.shard.map_or(1, |shard| shard.count));
        let all_jobs = all_jobs(&self.cases, self.options.pieces, cores, watch)?;
        let jobs = of_shard(&all_jobs, self.options.regress.shard);
        if let Some(folder) = &self.options.regress.coverage {
            fs::create_dir_all(folder).map_err(|error| Error::in_file(folder, error))?;
        }
        let needs_map = self.cases.iter().any(|case| case.check != CheckLevel::Outputs);
        let view = if needs_map { View::Probes } else { View::Ports };
        let get_ready = |builder| self.get_ready(builder, &jobs, watch);
        let (shared, mut results) = rtl.build(view, get_ready)?;
        let unsaved: Vec<_> = (0..jobs.len()).filter(|&index| results[index].is_none()).collect();
        let pending: Vec<_> = unsaved.iter().map(|&index| jobs[index]).collect();

        watch.begin(pending.iter().map(|job| job.cost).fold(0, u64::saturating_add));
        let threads =
            threads_within_memory(self.options.threads(), pending.iter().map(|job| &job.main));
        let run_job = |job: &&PreparedCase| self.run_job(job, &shared);
        let ran = run_longest_first(&pending, threads, |job| job.cost, run_job);
        for (index, result) in unsaved.into_iter().zip(ran) {
            results[index] = result?;
        }

        let mut by_case: BTreeMap<usize, CaseResult> = BTreeMap::new();
        let mut missing = Vec::new();
        for (job, result) in jobs.iter().zip(results) {
            match (result, by_case.entry(job.origin)) {
                (Some(result), Entry::Vacant(place)) => _ = place.insert(result),
                (Some(result), Entry::Occupied(place)) => place.into_mut().add_pieces(result),
                (None, _) => missing.push(job.case.label()),
            }
        }
        self.count_whole_layers(&mut by_case, watch)?;
        let layers = by_case.into_iter();
        let layers = layers.map(|(at, result)| self.against_baseline(&self.cases[at], result));
        let keys: String = all_jobs.iter().map(|job| shared.journal.key(&job.case)).collect();
        let mut results = SuiteResults::new(digest(keys), labels, layers.collect(), missing);
        if let Some(own) = shared.builder.own_sizes(&watch.cancel).map_err(RunError::from)? {
            for built in self.cases.iter().map(|case| &case.architecture) {
                results
                    .replaced_sizes
                    .entry(built.name.clone())
                    .or_insert_with(|| own.replaced_by(built));
            }
        }
        Ok(results)
    }

    fn flavour(&self) -> Flavour {
        match (&self.options.regress.coverage, self.options.regress.quick_build) {
            (Some(_), _) => Flavour::Coverage,
            (None, true) => Flavour::Quick,
            (None, false) => Flavour::Fast,
        }
    }

    /// Gives each layer that passed in pieces the counts of one whole run of the model.
    fn count_whole_layers(
        &self,
        results: &mut BTreeMap<usize, CaseResult>,
        watch: &Watch,
    ) -> Result<(), RunError> {
        let mut cut = Vec::from_iter(results);
        cut.retain(|(_, result)| result.pieces.is_some() && result.status == Status::Pass);
        if cut.is_empty() {
            return Ok(());
        }
        let layers = cut.iter().map(|&(&at, _)| Ok(self.cases[at].prepare()?.1));
        let layers = layers.collect::<Result<Vec<_>, RunError>>()?;
        let outcomes = run_jobs(&layers, self.options.threads(), watch, |layer, watch| {
            Ok(count(layer, watch)?.without_outputs())
        })?;
        for ((&at, result), outcome) in cut.into_iter().zip(outcomes) {
            result.take_counts(&outcome);
            if let Some(failure) = &outcome.failure {
                let rerun = (self.rerun)(&self.cases[at], Repeat::RtlOnly);
                result.status = Status::Fail;
                result.mismatch =
                    Some(Mismatch::new(failure, &result.name, &result.architecture, &rerun));
            }
        }
        Ok(())
    }

    /// Finds each job's saved result, and builds the RTL for the jobs that have none.
    fn get_ready<'w>(
        &self,
        builder: Builder,
        jobs: &[&PreparedCase],
        watch: &'w Watch,
    ) -> Result<(Shared<'w>, Vec<Option<CaseResult>>), RunError> {
        let shared = self.set_up(builder, watch)?;
        if shared.rtl.runs_own_code() && !self.options.regress.fresh {
            tracing::info!(
                "this RTL calls code that can read any file, so no saved result is used"
            );
        }
        // Saved jobs would leave no coverage counts.
        let reuses = !self.options.regress.fresh
            && self.options.regress.coverage.is_none()
            && !shared.rtl.runs_own_code();
        let saved = |job: &&PreparedCase| {
            let result = if reuses { shared.journal.load(&job.case)? } else { return None };
            shared.builder.are_data_files_unchanged(&result.data_files).then_some(result)
        };
        let results: Vec<_> = jobs.iter().map(saved).collect();
        let unsaved = jobs.iter().zip(&results).filter(|(_, saved)| saved.is_none());
        let pending: Vec<_> = unsaved.map(|(&job, _)| job).collect();
        self.build(&shared.builder, &pending, watch)?;
        if pending.len() < jobs.len() {
            let architectures: HashSet<_> = jobs.iter().map(|job| &job.case.architecture).collect();
            for architecture in architectures {
                shared.builder.repeat_warnings(architecture, self.flavour());
            }
            let reused = jobs.len() - pending.len();
            tracing::info!(
                "reusing {reused} of {} saved results; --fresh runs them again",
                jobs.len()
            );
        }
        Ok((shared, results))
    }

    /// Opens the journal for this RTL and these tools.
    fn set_up<'w>(&self, builder: Builder, watch: &'w Watch) -> Result<Shared<'w>, RunError> {
        let rtl = builder.version(&watch.cancel)?;
        let setup = format!(
            "{} {} {} {:?}",
            programs_digest(self.options.regress.worker.as_deref()).map_err(RunError::Harness)?,
            rtl.digest(),
            builder.verilator_version(),
            self.flavour()
        );
        Ok(Shared {
            builder,
            rtl,
            journal: Journal { folder: self.options.regress.folder().join("jobs"), setup },
            idle_workers: Mutex::default(),
            failures: AtomicUsize::new(0),
            is_rtl_unusable: AtomicBool::new(false),
            watch,
        })
    }

    /// Builds ahead of the workers, so that RTL that does not compile is one error and not many.
    fn build(
        &self,
        builder: &Builder,
        jobs: &[&PreparedCase],
        watch: &Watch,
    ) -> Result<(), RunError> {
        let mut cosim = Cosim::new(builder);
        cosim.flavour = self.flavour();
        cosim.threads = self.options.threads();
        for check in [CheckLevel::Cycles, CheckLevel::Writes, CheckLevel::Outputs] {
            cosim.check = check;
            let with_check = jobs.iter().filter(|job| job.case.check == check);
            cosim.tune_for(with_check.map(|job| &job.main), watch)?;
        }
        for PreparedCase { case, .. } in jobs {
            builder.load(&case.architecture, cosim.flavour, case.check.view(), &watch.cancel)?;
        }
        Ok(())
    }

    /// `None` if the job was not started.
    fn run_job(&self, job: &PreparedCase, shared: &Shared) -> Result<Option<CaseResult>, RunError> {
        let failures = shared.failures.load(Ordering::Relaxed);
        if shared.watch.is_cancelled() {
            return Err(RunError::Interrupted);
        }
        if (self.options.regress.fail_fast && failures > 0)
            || shared.is_rtl_unusable.load(Ordering::Relaxed)
        {
            return Ok(None);
        }
        let request = Request {
            flavour: self.flavour(),
            traces: self.options.traces.clone(),
            coverage: self.options.regress.coverage.clone(),
            any_list: rerun::any_list(self.options),
            rtl: shared.rtl.clone(),
            case: job.case.clone(),
            rerun: (self.rerun)(&job.case, Repeat::RtlOnly),
            investigate: !self.options.regress.fail_fast && failures < INVESTIGATED_FAILURES,
        };
        let started = Instant::now();
        let mut counted = 0;
        let checked = self.check(&request, shared, |work| {
            let cost = work.saturating_mul(job.main.cost() / job.main.work()).min(job.cost);
            shared.watch.add(cost - counted);
            counted = cost;
        });
        shared.watch.add(job.cost - counted);

        let seconds = started.elapsed().as_secs_f64();
        let result = match checked {
            Ok(result) => CaseResult { seconds: Some(seconds), ..result },
            Err(_) if shared.watch.is_cancelled() => return Err(RunError::Interrupted),
            Err(NoVerdict::UnusableRtl(cause)) => {
                shared.is_rtl_unusable.store(true, Ordering::Relaxed);
                return Err(RunError::Harness(cause));
            }
            Err(NoVerdict::Crash(cause)) => {
                let mut crashed = CaseResult::new(&job.case, None);
                let rerun = Piece::rerun(job.case.piece, &request.rerun);
                crashed.report("crash", "the job crashed", vec![cause], &rerun);
                crashed
            }
        };
        shared.failures.fetch_add(usize::from(result.status != Status::Pass), Ordering::Relaxed);
        if seconds > NOTEWORTHY_SECONDS {
            tracing::info!("{}: {} in {seconds:.0} s", job.case.label(), result.status.name());
        }
        // A crash may have been the machine's doing, so it runs again next time.
        if result.status == Status::Pass
            || (result.status == Status::Fail && !self.options.regress.fail_fast)
        {
            shared.journal.save(&job.case, &result)?;
        }
        Ok(Some(result))
    }

    /// Checks a case in a worker, or in this process if there is none.
    fn check(
        &self,
        request: &Request,
        shared: &Shared,
        progress: impl FnMut(u64),
    ) -> Result<CaseResult, NoVerdict> {
        let Some(program) = &self.options.regress.worker else {
            return check_with_progress(request, &shared.builder, shared.watch, progress);
        };
        let idle_workers = || shared.idle_workers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = idle_workers().pop();
        let worker = idle.map_or_else(|| WorkerProcess::spawn(program), Ok);
        let mut worker =
            worker.map_err(|error| NoVerdict::Crash(format!("cannot start a worker: {error}")))?;
        let result = worker.run(request, shared.watch, progress)?;
        idle_workers().push(worker);
        Ok(result)
    }

    /// It comes after the journal, so that a saved result meets today's baseline.
    fn against_baseline(&self, case: &TestCase, mut result: CaseResult) -> CaseResult {
        if result.status != Status::Pass {
            return result;
        }
        let differences = self.baseline.differences(case, &result.counters);
        result.baseline_checked = differences.is_some();
        let (summary, mut details) = match differences {
            Some(lines) if !lines.is_empty() => ("the counters differ from the baseline", lines),
            None if self.options.regress.baseline.is_some() && !case.is_random => {
                ("the baseline has no row for these options", Vec::new())
            }
            _ => return result,
        };
        details.push("if that is intended, run `make baseline`, or add --update-baseline".into());
        result.status = Status::Fail;
        result.report("baseline", summary, details, &(self.rerun)(case, Repeat::WithBaseline));
        result
    }
}
