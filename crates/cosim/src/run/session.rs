//! Runs some layers, one after another, on one instance of the RTL.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use pebblesim_job::{
    Cursor, Driver, Dumps, Ending, Outcome, PreparedJob, Recorder, RunError, Watch,
};
use pebblesim_spec::Counter;
use pebblesim_verilated::{Fault, Flavour, Library};

use super::checkpoint::{Checkpoint, Checkpoints};
use crate::check::{FirstSign, Replay, RtlCheck, failure_of};
use crate::rtl::ports::Ports;
use crate::{Cosim, Stage};

/// The layers to run. Only a regression has `earlier` ones. The dumps and the planted faults belong to the last.
#[derive(Clone, Copy)]
pub(crate) struct Session<'a> {
    pub cosim: &'a Cosim<'a>,
    pub earlier: &'a [Stage],
    pub last: &'a PreparedJob,
    pub dumps: &'a Dumps,
    pub library: Library,
}

/// Why a session runs.
pub(crate) enum Purpose<'a, C: RtlCheck> {
    /// To find the verdict. The pieces of a layer share the cycle in which one of them first saw a
    /// failure, and none runs beyond it.
    Verdict { first_failure: &'a AtomicU64 },
    /// To record the cycles before a failure, from a checkpoint or else from reset.
    Replay { replay: &'a Replay, from: Option<&'a mut Checkpoint<C>> },
}

/// How a session ended.
pub(crate) struct Ended<C: RtlCheck> {
    pub outcome: Outcome,
    /// The first cycle that did not run.
    pub cycle: u64,
    /// The earlier layer that failed, if one did. Otherwise the outcome is the last layer's.
    pub earlier_stage: Option<usize>,
    pub checkpoints: Checkpoints<C>,
    pub first_sign: Option<FirstSign>,
}

fn harness_error(fault: Fault) -> RunError {
    RunError::Harness(fault.to_string())
}

impl Session<'_> {
    /// Runs on fresh hardware.
    pub fn run<C: RtlCheck>(
        &self,
        purpose: Purpose<C>,
        watch: &Watch,
    ) -> Result<Ended<C>, RunError> {
        let never = AtomicU64::new(u64::MAX);
        let (replay, checkpoint, first_failure) = match purpose {
            Purpose::Verdict { first_failure } => (None, None, first_failure),
            Purpose::Replay { replay, from } => (Some(replay), from, &never),
        };
        let columns = replay.map(|replay| replay.columns.names()).unwrap_or_default();
        let mut recorder = Recorder::open(self.dumps, self.last.job(), Some(&columns))?;
        let mut machine: C = self.start_machine()?;

        let mut first_cycle = 0;
        let earlier = if checkpoint.is_some() { &[] } else { self.earlier };
        for (index, stage) in earlier.iter().enumerate() {
            let outcome = run_earlier(stage, &mut first_cycle, &mut machine, watch)?;
            if outcome.failure.is_some() {
                return Ok(Ended {
                    outcome,
                    cycle: first_cycle,
                    earlier_stage: Some(index),
                    checkpoints: Checkpoints::new(0),
                    first_sign: None,
                });
            }
        }

        let mut driver = Driver::new(self.last, watch);
        driver.cursor = Cursor::new(first_cycle, machine.status().counters);
        driver.cut = replay.map_or(u64::MAX, |replay| replay.window.end);
        machine.begin_layer(&mut driver, &self.cosim.injections, replay);
        machine.ports().wave_window = recorder.wave_window();
        let mut checkpoints = Checkpoints::new(first_cycle);
        let takes_checkpoints = replay.is_none() && self.cosim.failure_folder.is_some();
        let restored = checkpoint.map_or(Ok(()), |saved| saved.restore(&mut driver, &mut machine));
        let mut ending = restored.err().map(Ending::Failed);
        let ending = loop {
            if let Some(ending) = ending {
                break ending;
            }
            if driver.cursor.cycle > first_failure.load(Ordering::Relaxed) {
                break Ending::Cut;
            }
            if takes_checkpoints {
                checkpoints.take_if_due(&mut driver, &mut machine);
            }
            ending = driver.run_stretch(&mut machine, &mut recorder)?;
        };
        let cycle = driver.cursor.cycle;
        let mut judged = driver.judge(ending, &mut machine, recorder)?;
        if replay.is_none()
            && judged.failure.is_none()
            && let Err(fault) = machine.ports().simulation.end()
        {
            let mut failure = *failure_of(fault);
            failure.cycle = cycle.saturating_sub(1);
            failure.is_of_whole_run = true;
            judged.failure = Some(failure);
        }
        let (findings, first_sign) = machine.end_layer(&judged);
        let outcome = Outcome::new(self.last, judged, findings);

        if outcome.failure.is_some() {
            first_failure.fetch_min(cycle, Ordering::Relaxed);
        } else if replay.is_none() {
            let cycles = outcome.rtl_cycles.unwrap_or(outcome.counters[Counter::Cycles]);
            self.check_all_planted(first_cycle..first_cycle + cycles)?;
        }
        if replay.is_none()
            && self.cosim.build() == Flavour::Coverage
            && let Some(path) = &self.cosim.coverage_file
        {
            machine.ports().simulation.write_coverage(path).map_err(harness_error)?;
        }
        Ok(Ended { outcome, cycle, earlier_stage: None, checkpoints, first_sign })
    }

    /// Resets the RTL. The first layer's seed decides what its registers hold.
    fn start_machine<C: RtlCheck>(&self) -> Result<C, RunError> {
        let job = self.earlier.first().map_or(self.last, |stage| &stage.job).job();
        let seed = (self.cosim.build() != Flavour::Coverage).then_some(job.seed);
        C::new(Ports::new(self.library, &job.architecture, seed)?, job, self.cosim)
    }

    /// A fault outside the layer's cycles was never planted, so the pass would prove nothing.
    fn check_all_planted(&self, cycles: Range<u64>) -> Result<(), RunError> {
        match self.cosim.injections.iter().find(|it| !cycles.contains(&it.cycle)) {
            Some(injection) => Err(RunError::Option(format!(
                "cannot inject {injection}: the last cycle is {}",
                cycles.end - 1
            ))),
            None => Ok(()),
        }
    }
}

/// Runs a layer from `cycle`, and moves `cycle` to where the next layer begins.
fn run_earlier(
    stage: &Stage,
    cycle: &mut u64,
    machine: &mut impl RtlCheck,
    watch: &Watch,
) -> Result<Outcome, RunError> {
    let mut driver = Driver::new(&stage.job, watch);
    driver.cursor = Cursor::new(*cycle, machine.status().counters);
    driver.cut = stage.reset_after.map_or(u64::MAX, |cycles| cycles.saturating_add(*cycle));
    machine.begin_layer(&mut driver, &[], None);
    let ending = driver.run(machine, &mut Recorder::default())?;
    *cycle = driver.cursor.cycle + Driver::IDLE_CYCLES;
    let judged = driver.judge(ending, machine, Recorder::default())?;
    let (findings, _) = machine.end_layer(&judged);
    if stage.reset_after.is_some() && judged.failure.is_none() {
        machine.reset().map_err(harness_error)?;
        *cycle = 0;
    }
    Ok(Outcome::new(&stage.job, judged, findings))
}
