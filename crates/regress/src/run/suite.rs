//! Schedules the jobs of a regression.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use std::{env, fs, io};

use pebblesim_cosim::Cosim;
use pebblesim_job::{
    CheckLevel, Dumps, Piece, Pieces, RunError, Watch, run_jobs, run_longest_first, simulate,
    threads_within_memory,
};
use pebblesim_results::Mismatch;
use pebblesim_spec::Architecture;
use pebblesim_verilated::{Builder, RtlVersion, Sources, SourcesError, View, restart_after_edits};

use super::check_case::Request;
use super::jobs::PreparedCase;
use super::journal::Journal;
use super::worker::{NoVerdict, check_with_progress};
use super::worker_process::WorkerProcess;
use crate::case::digest;
use crate::{
    Baseline, CaseResult, CheckSettings, RegressError, Shard, Status, SuiteResults, TestCase,
};

/// A broken RTL can fail every job, so only this many failures get waves and are shrunk.
const INVESTIGATED_FAILURES: usize = 8;
/// Jobs that take longer than this are logged as they end.
const NOTEWORTHY_SECONDS: f64 = 2.0;

/// A regression, ready to run.
pub struct Suite<'a> {
    /// The jobs of all shards.
    pub cases: Vec<TestCase>,
    /// Into how many jobs each is cut.
    pub pieces: Pieces,
    /// The share to run.
    pub shard: Option<Shard>,
    /// How each is checked.
    pub settings: CheckSettings,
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
    /// Starts a process that calls [`crate::serve`]. Without one, jobs run in this process.
    pub worker: Option<&'a (dyn Fn() -> Command + Sync)>,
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
    pub fn run(&self, watch: &Watch) -> Result<SuiteResults, RegressError> {
        let labels: Vec<_> = self.cases.iter().map(TestCase::label).collect();
        let mut seen = HashSet::new();
        if let Some(label) = labels.iter().find(|&label| !seen.insert(label)) {
            return Err(RegressError::Input(format!("two jobs are both called {label}")));
        }
        let all_jobs = self.all_jobs(watch)?;
        let jobs = self.of_this_shard(&all_jobs);
        let (shared, mut results) = restart_after_edits(|| self.get_ready(&jobs, watch))?;
        let unsaved: Vec<_> = (0..jobs.len()).filter(|&index| results[index].is_none()).collect();
        let pending: Vec<_> = unsaved.iter().map(|&index| jobs[index]).collect();

        watch.begin(pending.iter().map(|job| job.cost).fold(0, u64::saturating_add));
        let threads = threads_within_memory(self.threads, pending.iter().map(|job| &job.main));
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
        Ok(SuiteResults::new(digest(keys), labels, layers.collect(), missing))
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
        let outcomes = run_jobs(&layers, self.threads, watch, |layer, watch| {
            Ok(simulate(layer, &Dumps::default(), watch)?.without_outputs())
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

    /// Reads the RTL, finds each job's saved result, and builds the RTL for the jobs that have none.
    fn get_ready<'w>(
        &self,
        jobs: &[&PreparedCase],
        watch: &'w Watch,
    ) -> Result<(Shared<'w>, Vec<Option<CaseResult>>), RegressError> {
        let shared = self.set_up(watch)?;
        if shared.rtl.runs_own_code() && !self.fresh {
            tracing::info!(
                "this RTL calls code that can read any file, so no saved result is used"
            );
        }
        // Saved jobs would leave no coverage counts.
        let reuses = !self.fresh && self.settings.coverage.is_none() && !shared.rtl.runs_own_code();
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
                shared.builder.repeat_warnings(architecture, self.settings.flavour());
            }
            let reused = jobs.len() - pending.len();
            tracing::info!(
                "reusing {reused} of {} saved results; --fresh runs them again",
                jobs.len()
            );
        }
        Ok((shared, results))
    }

    /// Reads the RTL, finds the tools, and opens the journal for them.
    fn set_up<'w>(&self, watch: &'w Watch) -> Result<Shared<'w>, RegressError> {
        let unreadable = |error: SourcesError| RegressError::Input(error.to_string());
        let sources = Sources::choose(self.settings.rtl.as_deref()).map_err(unreadable)?;
        let in_lockstep = self.cases.iter().any(|case| case.check == CheckLevel::Cycles);
        sources
            .check_map(if in_lockstep { View::Probes } else { View::Ports })
            .map_err(unreadable)?;
        let builder =
            Builder::new(sources.with_plusargs(&self.settings.plusargs)).map_err(RunError::from)?;
        let any = self.cases.first().map(|case| case.architecture.clone());
        let any = any.or(Architecture::preset("impl1")).expect("impl1 is a preset");
        let rtl = builder.version(&any, &watch.cancel).map_err(RunError::from)?;
        let setup = format!(
            "{} {} {} {:?}",
            self.programs_digest().map_err(RunError::Harness)?,
            rtl.digest(),
            builder.verilator_version(),
            self.settings.flavour()
        );
        Ok(Shared {
            builder,
            rtl,
            journal: Journal { folder: self.journal.clone(), setup },
            idle_workers: Mutex::default(),
            failures: AtomicUsize::new(0),
            is_rtl_unusable: AtomicBool::new(false),
            watch,
        })
    }

    /// A hash of this program, of the worker if that is another, and of any library that holds this code.
    fn programs_digest(&self) -> Result<String, String> {
        let mut programs = fs::read("/proc/self/exe")
            .or_else(|_| fs::read(env::current_exe()?))
            .map_err(|error| format!("cannot read this program: {error}"))?;
        if let Some(worker) = self.worker {
            let name = PathBuf::from(worker().get_program());
            let worker = read_program(&name)
                .map_err(|error| format!("cannot read the worker {}: {error}", name.display()))?;
            if worker != programs {
                programs.extend(worker);
            }
        }
        programs.extend(
            read_own_library().map_err(|error| format!("cannot read this library: {error}"))?,
        );
        Ok(digest(programs))
    }

    /// Builds ahead of the workers, so that RTL that does not compile is one error and not many.
    fn build(
        &self,
        builder: &Builder,
        jobs: &[&PreparedCase],
        watch: &Watch,
    ) -> Result<(), RegressError> {
        if let Some(folder) = &self.settings.coverage {
            fs::create_dir_all(folder).map_err(|error| RegressError::file(folder, error))?;
        }
        let mut cosim = Cosim::new(builder);
        cosim.flavour = self.settings.flavour();
        cosim.threads = self.threads;
        for check in [CheckLevel::Cycles, CheckLevel::Outputs] {
            cosim.check = check;
            let with_check = jobs.iter().filter(|job| job.case.check == check);
            cosim.tune_for(with_check.map(|job| &job.main), watch)?;
        }
        for PreparedCase { case, .. } in jobs {
            let built =
                builder.load(&case.architecture, cosim.flavour, case.check.view(), &watch.cancel);
            built.map_err(RunError::from)?;
        }
        Ok(())
    }

    /// `None` if the job was not started.
    fn run_job(&self, job: &PreparedCase, shared: &Shared) -> Result<Option<CaseResult>, RunError> {
        let failures = shared.failures.load(Ordering::Relaxed);
        if shared.watch.is_cancelled() {
            return Err(RunError::Interrupted);
        }
        if (self.fail_fast && failures > 0) || shared.is_rtl_unusable.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let request = Request {
            settings: self.settings.clone(),
            rtl: shared.rtl.clone(),
            case: job.case.clone(),
            rerun: (self.rerun)(&job.case, Repeat::RtlOnly),
            investigate: !self.fail_fast && failures < INVESTIGATED_FAILURES,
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
        if result.status == Status::Pass || (result.status == Status::Fail && !self.fail_fast) {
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
        let Some(command) = self.worker else {
            return check_with_progress(request, &shared.builder, shared.watch, progress);
        };
        let idle_workers = || shared.idle_workers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = idle_workers().pop();
        let worker = idle.map_or_else(|| WorkerProcess::spawn(command()), Ok);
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
            None if self.needs_baseline && !case.is_random => {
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

/// The shared library that this code was loaded from, as it is under Python. Empty if there is none.
fn read_own_library() -> io::Result<Vec<u8>> {
    let here = read_own_library as *const () as usize;
    // Each line is `START-END`, four more fields, and the path of what is mapped there.
    let maps = fs::read("/proc/self/maps").unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    let path = maps.lines().find_map(|line| {
        let (start, end) = line.split(' ').next()?.split_once('-')?;
        let [start, end] = [start, end].map(|it| usize::from_str_radix(it, 16).ok());
        (start?..end?).contains(&here).then(|| line.splitn(6, ' ').last().map(str::trim_start))?
    });
    path.filter(|path| path.ends_with(".so")).map_or(Ok(Vec::new()), fs::read)
}

/// The file of a program. Like a shell, it looks for a bare name on `PATH`.
fn read_program(name: &Path) -> io::Result<Vec<u8>> {
    if name.components().count() > 1 {
        return fs::read(name);
    }
    let folders = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&folders).find_map(|folder| fs::read(folder.join(name)).ok());
    found.ok_or(io::ErrorKind::NotFound.into())
}
