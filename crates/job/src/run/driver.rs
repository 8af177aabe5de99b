//! Plays the CPU: it hands a machine one descriptor after another, and watches for a hang.

use std::sync::Arc;

use fastrand::Rng;
use pebblesim_model::Dram;
use pebblesim_reference::Tensors;
use pebblesim_spec::{Channel, Clock, Counter, Counters, Levels, MAX_BEAT_WORDS};

use super::expected::Expected;
use crate::verdict::explain::explain;
use crate::watch;
use crate::{
    Failure, FailureKind, Machine, PreparedJob, Recorder, RunError, Status, Tolerance, Watch,
};

/// Quiet cycles that make a hang, beyond what a slow DRAM explains.
const PATIENCE: u64 = 20_000;
/// The host has its next descriptor ready up to 2 to this many cycles after the last was taken.
const LATEST_OFFER_BITS: u32 = 20;

#[derive(Debug)]
pub enum Ending {
    /// The machine is idle after the last descriptor.
    Finished,
    Cut,
    Failed(Box<Failure>),
}

/// How far the driver has come with a layer.
#[derive(Debug, Clone, Default)]
pub struct Cursor {
    /// The next cycle. It counts from reset.
    pub cycle: u64,
    descriptors_taken: usize,
    /// The next descriptor is on offer from this cycle, even to a machine that is busy.
    early_offer: Option<u64>,
    /// How long the machine has waited for it.
    idle_cycles: u64,
    before_layer: Counters,
    before_descriptor: Counters,
    activity: u64,
    quiet_since: u64,
}

impl Cursor {
    /// For a layer that begins at `cycle`, on a machine that has counted `counters` so far.
    pub fn new(cycle: u64, counters: Counters) -> Self {
        Self {
            cycle,
            before_layer: counters,
            before_descriptor: counters,
            quiet_since: cycle,
            ..Self::default()
        }
    }

    /// The layer's share of `counters`.
    pub(super) fn counted(&self, counters: &Counters) -> Counters {
        *counters - self.before_layer
    }
}

#[derive(Debug)]
pub struct Driver<'a> {
    pub prepared: &'a PreparedJob,
    pub tensors: Arc<Tensors>,
    pub dram: Dram,
    pub cursor: Cursor,
    /// The first cycle that does not run, if the layer is not to finish.
    pub cut: Option<u64>,
    /// Quiet cycles that make a hang.
    pub patience: u64,
    /// How far an output may lie from the reference. `None` holds each to its exact value.
    pub tolerance: Option<Tolerance>,
    pub(super) judges_outputs: bool,
    /// Unless a check asks for it sooner, the reference runs at the end.
    pub(super) expected: Option<Arc<Expected>>,
    watch: &'a Watch,
    reported_work: u64,
}

impl<'a> Driver<'a> {
    /// Makes the data and loads it, for a whole layer that begins at reset.
    pub fn new(prepared: &'a PreparedJob, watch: &'a Watch) -> Self {
        let tensors = Arc::new(prepared.tensors());
        let two_reads = 2 * u64::from(prepared.job.dram.latency);
        let eight_beats = (8.0 * MAX_BEAT_WORDS as f64 / prepared.job.words_per_cycle()) as u64;
        // A real DRAM's pauses last for more cycles of a faster core.
        let speed = (prepared.job.clock.mhz() / Clock::default().mhz()).max(1.0);
        Self {
            prepared,
            dram: prepared.filled_dram(&tensors),
            tensors,
            cursor: Cursor::default(),
            cut: None,
            patience: (speed * PATIENCE as f64) as u64 + two_reads + eight_beats,
            tolerance: None,
            judges_outputs: true,
            expected: None,
            watch,
            reported_work: 0,
        }
    }

    pub fn expected(&mut self) -> Arc<Expected> {
        let compute = || Expected::of(self.prepared, &self.tensors).into();
        self.expected.get_or_insert_with(compute).clone()
    }

    pub fn run(
        &mut self,
        machine: &mut impl Machine,
        recorder: &mut Recorder,
    ) -> Result<Ending, RunError> {
        loop {
            if let Some(ending) = self.run_stretch(machine, recorder)? {
                return Ok(ending);
            }
        }
    }

    /// Steps the machine up to the next cycle that the driver or the recorder must see. It gives
    /// `None` if the layer goes on.
    pub fn run_stretch<M: Machine>(
        &mut self,
        machine: &mut M,
        recorder: &mut Recorder,
    ) -> Result<Option<Ending>, RunError> {
        let status = machine.status();
        let now = self.cursor.cycle;
        self.report_progress(&status.counters)?;
        if self.cut.is_some_and(|cut| now >= cut) {
            return Ok(Some(Ending::Cut));
        }
        if status.activity != self.cursor.activity {
            self.cursor.activity = status.activity;
            self.cursor.quiet_since = now;
        }
        if now - self.cursor.quiet_since > self.patience {
            let failure = hang(&status, self.patience);
            return Ok(Some(self.failed(failure, self.cursor.quiet_since, &status)));
        }

        let next = self.prepared.descriptors().nth(self.cursor.descriptors_taken);
        if status.is_idle && next.is_none() {
            return Ok(Some(Ending::Finished));
        }
        let (is_offered, end) = self.play_host(&status, now + M::POLL_CYCLES);
        let start = next.filter(|_| is_offered);
        let after_wanted = recorder.next_wanted(now).map(|cycle| cycle.saturating_add(1));
        let end = self.cut.into_iter().chain(after_wanted).fold(end, u64::min);

        let (last, checked) = machine.advance(now..end, start, &mut self.dram);
        self.cursor.cycle = last + 1;
        recorder.record_dram(last, &mut self.dram, machine.status().model)?;
        machine.record(last, recorder)?;
        Ok(checked.err().map(|failure| self.failed(failure, last, &machine.status())))
    }

    /// Whether the next descriptor is on offer, and the cycle up to which that holds, at most `end`.
    fn play_host(&mut self, status: &Status, end: u64) -> (bool, u64) {
        let (job, cursor) = (&self.prepared.job, &mut self.cursor);
        let now = cursor.cycle;
        let is_early = cursor.early_offer.is_some_and(|cycle| cycle <= now);
        if !status.is_idle {
            return (
                is_early,
                cursor.early_offer.filter(|_| !is_early).map_or(end, |it| it.min(end)),
            );
        }
        if !is_early && cursor.idle_cycles < job.idle_cycles {
            cursor.idle_cycles += 1;
            cursor.quiet_since = now;
            return (false, now + 1);
        }
        cursor.descriptors_taken += 1;
        cursor.before_descriptor = status.counters;
        cursor.idle_cycles = 0;
        let mut random = Rng::with_seed(job.seed.rotate_left(32) ^ cursor.descriptors_taken as u64);
        let latest = 1 << random.u32(0..=LATEST_OFFER_BITS);
        cursor.early_offer = Some(now + random.u64(1..=latest));
        (true, now + 1)
    }

    fn report_progress(&mut self, counters: &Counters) -> Result<(), RunError> {
        let work = watch::work(&self.cursor.counted(counters));
        let work = work.clamp(self.reported_work, self.prepared.work());
        self.watch.add(work - self.reported_work);
        self.reported_work = work;
        if self.watch.is_cancelled() { Err(RunError::Interrupted) } else { Ok(()) }
    }

    fn failed(&self, mut failure: Box<Failure>, cycle: u64, status: &Status) -> Ending {
        failure.cycle = cycle;
        let running = self.cursor.descriptors_taken.checked_sub(1);
        let in_lockstep = status.model.map(|model| {
            let issued = (status.counters - self.cursor.before_descriptor)[Counter::ComputeCycles];
            issued - model.macs_in_flight()
        });
        if let (Some(retired), Some(running)) = (in_lockstep.or(failure.retired_macs), running) {
            let tiles = self.prepared.share.boxes[running];
            let write = status.requests.bursts[Channel::Output as usize];
            explain(&mut failure, self.prepared, &self.tensors, tiles, retired, write);
        }
        Ending::Failed(failure)
    }
}

/// Says what a hung machine waits for, as far as that can be seen.
fn hang(status: &Status, patience: u64) -> Box<Failure> {
    let silence = format!("no word moved in the next {patience} cycles");
    let mut failure = Failure::new(FailureKind::Hang, format!("{silence} on any port"));
    if let Some(snapshot) = status.model.map(|model| model.snapshot()) {
        let stall = snapshot.cycle_kind.map_or("nothing", Counter::name);
        failure.subject = format!("{silence}, all {stall}");
        let levels = Levels::NAMES.iter().zip(snapshot.levels.0);
        let levels: Vec<_> = levels.map(|(name, level)| format!("{name} {level}")).collect();
        failure.details.push(levels.join(", "));
    } else if !status.requests.bursts.iter().any(|burst| burst.is_valid()) {
        failure.details.push("no request is valid, and a valid must not wait for its ready".into());
    }
    for (channel, burst) in Channel::ALL.into_iter().zip(status.requests.bursts) {
        if burst.is_valid() {
            failure.details.push(format!("the DRAM does not take the {} request", channel.name()));
        }
    }
    failure
}
