//! The RTL alone, against its own DRAM, seen through the ports of `accelerator` and perhaps its LRegs.

use std::mem;
use std::ops::Range;

use fastrand::Rng;
use pebblesim_job::{
    CheckLevel, CheckResult, Driver, Failure, FailureKind, Job, Machine, Outcome, Recorder,
    RunError, Status, Tolerance,
};
use pebblesim_model::Dram;
use pebblesim_spec::{Architecture, Channel, Descriptor, DramRequests};
use pebblesim_trace::{OutputError, WriteTrace};
use pebblesim_verilated::{Fault, SavedState};

use super::scoreboard::{Scoreboard, Seen};
use super::writes::{Progress, Writes};
use super::{FirstSign, Replay, RtlCheck, failure_of};
use crate::inject::Target;
use crate::rtl::ports::Ports;
use crate::{Cosim, Injection};

/// An edit may make the RTL this many times slower than the model before its silence is a hang.
const SLOWEST: u64 = 8;

/// Of so many requests, one meets no ready until it is valid. RTL whose valid waits for ready then hangs.
const UNANNOUNCED_ONE_IN: u8 = 3;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Handshakes {
    count: u64,
    /// Of this layer.
    cycles: u64,
    seed: u64,
    /// A bit for each channel whose next request meets no ready before it.
    unannounced: u8,
}

impl Handshakes {
    fn new(seed: u64) -> Self {
        let mut handshakes = Self { seed, ..Self::default() };
        Channel::ALL.into_iter().for_each(|channel| handshakes.draw_next_ready(channel));
        handshakes
    }

    fn draw_next_ready(&mut self, channel: Channel) {
        let mut random = Rng::with_seed(self.seed);
        let is_unannounced = random.u8(..UNANNOUNCED_ONE_IN) == 0;
        self.seed = random.get_seed();
        self.unannounced &= !(1 << channel as u8);
        self.unannounced |= u8::from(is_unannounced) << channel as u8;
    }
}

#[derive(Debug)]
pub(crate) struct OwnPace {
    ports: Ports,
    /// `None` until the first layer begins.
    scoreboard: Option<Scoreboard>,
    /// `None` if only the outputs are checked.
    writes: Option<Writes>,
    tolerance: Option<Tolerance>,
    handshakes: Handshakes,
    injections: Vec<Injection>,
}

fn broken_rule(channel: Channel, what: impl AsRef<str>) -> Box<Failure> {
    Failure::new(FailureKind::Protocol, format!("{} channel: {}", channel.name(), what.as_ref()))
}

/// A request must stay as it is until it is taken.
fn check_held(before: &DramRequests, now: &DramRequests) -> CheckResult {
    for channel in Channel::ALL {
        let was = before.bursts[channel as usize];
        let is = now.bursts[channel as usize];
        let what = if !was.is_valid() {
            continue;
        } else if !is.is_valid() {
            "valid fell"
        } else if was != is {
            "the address or length changed"
        } else if channel == Channel::Output && before.write_data != now.write_data {
            "the data changed"
        } else {
            continue;
        };
        return Err(broken_rule(
            channel,
            format!("{what} before the request for word {} was taken", was.address),
        ));
    }
    Ok(())
}

/// The most cycles in which right RTL may show nothing at its ports, because it is working through
/// the weights that it has buffered.
fn longest_silence(descriptor: &Descriptor, architecture: &Architecture) -> u64 {
    let Architecture { wgbuf_words, greg_row_words, weight_fifo_beats, beat_words, .. } =
        *architecture;
    let region = &descriptor.region;
    let buffered =
        (wgbuf_words + greg_row_words + weight_fifo_beats * beat_words) / region.channels.tile + 2;
    let reads = region.columns.blocks_span().div_ceil(architecture.igbuf_read_words);
    let refill = region.rows.window() * region.images.tile * region.rows.blocks() * reads;
    let pass = region.pass_cycles(architecture.pe_columns) + refill + region.channels.tile + 8;
    SLOWEST * pass * buffered.min(descriptor.in_channels * region.taps())
}

impl OwnPace {
    /// The requests on offer, which must be of a length that the channel can carry.
    fn requests(&self) -> Result<DramRequests, Box<Failure>> {
        let requests = self.ports.dram_requests();
        let most = self.ports.architecture.beat_words;
        for channel in
            Channel::ALL.into_iter().filter(|&channel| self.ports.is_requesting(channel as usize))
        {
            let words = requests.bursts[channel as usize].words;
            if !(1..=most).contains(&words.into()) {
                return Err(broken_rule(
                    channel,
                    format!("a request for {words} words, where a beat has 1 to {most}"),
                ));
            }
        }
        Ok(requests)
    }

    /// The first half of a cycle. Returns the requests before the edge, and which were taken.
    fn exchange(
        &mut self,
        cycle: u64,
        start: Option<&Descriptor>,
        dram: &mut Dram,
    ) -> Result<(DramRequests, [bool; 3]), Box<Failure>> {
        let offered = DramRequests { beat_ready: [false; 2], ..self.requests()? };
        let replies = *dram.step(&offered);
        self.ports.ready_only_when_asked = self.handshakes.unannounced;
        self.ports.drive(cycle, start, &replies).map_err(failure_of)?;
        // Ready may wait for valid, but a request must not change with ready.
        let mut settled = self.requests()?;
        check_held(&offered, &settled)?;
        if self.ports.withdraw_ready(cycle, start, &replies).map_err(failure_of)? {
            let with_ready = mem::replace(&mut settled, self.requests()?);
            check_held(&with_ready, &settled)?;
        }
        dram.take_beats(settled.beat_ready);
        let beats = replies
            .beats
            .iter()
            .zip(settled.beat_ready)
            .filter(|(beat, ready)| *ready && beat.words != 0);
        self.handshakes.count +=
            (beats.count() + replies.taken.iter().filter(|&&taken| taken).count()) as u64;
        Ok((settled, replies.taken))
    }

    fn check_idle(&self, is_resting: bool, dram: &Dram) -> CheckResult {
        let busy =
            Channel::ALL.into_iter().find(|&channel| self.ports.is_requesting(channel as usize));
        match (self.ports.is_idle(), busy, dram.open_reads()) {
            (false, ..) if is_resting => {
                Err(Failure::new(FailureKind::Protocol, "idle fell with no start"))
            }
            (false, ..) | (true, None, 0) => Ok(()),
            (true, Some(channel), _) => {
                Err(broken_rule(channel, "a request is on offer while the core is idle"))
            }
            (true, None, reads) => Err(Failure::new(
                FailureKind::Protocol,
                format!("the core is idle with {reads} reads unanswered"),
            )),
        }
    }

    /// Returns whether this cycle had a fault to plant.
    fn inject(&mut self, cycle: u64, dram: &mut Dram) -> bool {
        let mut was_injected = false;
        for injection in self.injections.iter().filter(|injection| injection.cycle == cycle) {
            match (injection.target, &self.writes) {
                (Target::Lreg { row, column, address, bit }, Some(writes)) => {
                    writes.lregs.at(row, address, column).flip(&mut self.ports.simulation, bit);
                }
                (Target::Dram, _) => dram.stop(),
                _ => unreachable!("`validate_check` refuses a fault that this check cannot plant"),
            }
            was_injected = true;
        }
        was_injected
    }

    /// Runs one cycle, and checks any LReg writes, the handshakes, and each request that the DRAM takes.
    fn step(&mut self, cycle: u64, start: Option<&Descriptor>, dram: &mut Dram) -> CheckResult {
        let is_resting = self.ports.is_idle() && start.is_none();
        self.handshakes.cycles += u64::from(!is_resting);
        if let (Some(writes), Some(descriptor)) = (&mut self.writes, start)
            && self.ports.is_idle()
        {
            writes.start(descriptor);
        }
        let exchanged = self.exchange(cycle, start, dram);
        self.ports.sample_waves(cycle).map_err(failure_of)?;
        let (mut requests, taken) = exchanged?;
        let edge = self.ports.edge(cycle);
        let was_injected = self.inject(cycle, dram);
        self.ports.sample_waves(cycle).and(edge).map_err(failure_of)?;
        if let Some(writes) = &mut self.writes {
            writes.cycle(cycle, was_injected, &mut self.ports, dram)?;
        }
        for channel in Channel::ALL.into_iter().filter(|&channel| taken[channel as usize]) {
            if let Some(scoreboard) = &mut self.scoreboard {
                scoreboard.take(channel, &requests)?;
            }
            requests.bursts[channel as usize] = Default::default();
            self.handshakes.draw_next_ready(channel);
        }
        check_held(&requests, &self.requests()?)?;
        self.check_idle(is_resting, dram)
    }
}

impl Machine for OwnPace {
    const POLL_CYCLES: u64 = 256;

    fn status(&self) -> Status<'_> {
        Status {
            is_idle: self.ports.is_idle(),
            counters: self.ports.counters(),
            requests: self.ports.dram_requests(),
            activity: self.handshakes.count,
            model: None,
        }
    }

    fn advance(
        &mut self,
        cycles: Range<u64>,
        start: Option<&Descriptor>,
        dram: &mut Dram,
    ) -> (u64, CheckResult) {
        for cycle in cycles.clone() {
            let checked = self.step(cycle, start, dram);
            if checked.is_err() || self.ports.is_idle() {
                return (cycle, checked);
            }
        }
        (cycles.end - 1, Ok(()))
    }

    fn record(&mut self, _: u64, recorder: &mut Recorder) -> Result<(), OutputError> {
        recorder.record_waves(&mut self.ports.wave_text)
    }

    fn stay_idle(&mut self, mut cycles: Range<u64>, dram: &mut Dram) -> CheckResult {
        self.ports.wave_window = None;
        self.scoreboard.iter().try_for_each(Scoreboard::finish)?;
        // These cycles are no part of the layer, so they have no faults or counts.
        self.injections.clear();
        let in_layer = self.writes.as_ref().map(|writes| writes.compared);
        cycles.try_for_each(|cycle| self.step(cycle, None, dram))?;
        let Some((writes, in_layer)) = self.writes.as_mut().zip(in_layer) else { return Ok(()) };
        writes.compared = in_layer;
        writes.check_counters(&self.ports.counters())
    }
}

impl RtlCheck for OwnPace {
    type Saved = (SavedState, Handshakes, Option<Seen>, Option<Progress>);

    fn new(mut ports: Ports, job: &Job, cosim: &Cosim<'_>) -> Result<Self, RunError> {
        let has_writes = cosim.check == CheckLevel::Writes;
        Ok(Self {
            writes: has_writes.then(|| Writes::new(&mut ports, job, cosim)).transpose()?,
            ports,
            scoreboard: None,
            tolerance: cosim.tolerance,
            handshakes: Handshakes::default(),
            injections: Vec::new(),
        })
    }

    fn ports(&mut self) -> &mut Ports {
        &mut self.ports
    }

    fn reset(&mut self) -> Result<(), Fault> {
        self.ports.reset()?;
        if let Some(writes) = &mut self.writes {
            writes.reset(&mut self.ports.simulation);
        }
        Ok(())
    }

    fn begin_layer(&mut self, driver: &mut Driver, injections: &[Injection], _: Option<&Replay>) {
        let descriptors = driver.prepared.descriptors();
        let silences = descriptors.map(|it| longest_silence(it, &self.ports.architecture));
        driver.patience += silences.max().unwrap_or(0);
        driver.tolerance = self.tolerance;
        self.scoreboard = Some(Scoreboard::new(driver));
        self.handshakes = Handshakes::new(driver.prepared.job().seed);
        self.injections = injections.into();
    }

    fn end_layer(&mut self, outcome: &mut Outcome) -> Option<FirstSign> {
        outcome.check = Some(CheckLevel::Outputs);
        if let Some(writes) = &mut self.writes {
            outcome.check = Some(CheckLevel::Writes);
            outcome.compared = Some(mem::take(&mut writes.compared));
            outcome.compared_all_lregs = writes.compares_all;
        }
        outcome.rtl_cycles = Some(self.handshakes.cycles);
        outcome.rtl_counters = Some(outcome.counters);
        if let Some(pieces) = &mut outcome.pieces {
            pieces.cycles = self.handshakes.cycles;
        }
        None
    }

    fn take_write_trace(&mut self) -> Option<WriteTrace> {
        self.writes.as_mut()?.trace.take()
    }

    fn save(&mut self) -> Self::Saved {
        let seen = self.scoreboard.as_ref().map(|scoreboard| scoreboard.seen.clone());
        (
            self.ports.simulation.save(),
            self.handshakes,
            seen,
            self.writes.as_ref().map(Writes::save),
        )
    }

    fn restore(&mut self, (state, handshakes, seen, progress): Self::Saved) -> Result<(), Fault> {
        self.handshakes = handshakes;
        if let Some((scoreboard, seen)) = self.scoreboard.as_mut().zip(seen) {
            scoreboard.seen = seen;
        }
        if let Some((writes, progress)) = self.writes.as_mut().zip(progress) {
            writes.restore(progress);
        }
        self.ports.restore(&state)
    }
}
