//! Drives the ports of `testbench/harness`, and reads them back.

use pebblesim_job::{Liberties, RunError};
use pebblesim_spec::{
    Architecture, Burst, Counter, Counters, Descriptor, DramReplies, DramRequests, MAX_BEAT_WORDS,
    Word,
};
use pebblesim_trace::Window;
use pebblesim_verilated::{Fault, Library, SavedState, Signal, Simulation};

use super::inputs::{Cycle, Inputs};
use super::signals::{find, unusable};

const MOST_CYCLES_TO_IDLE: u32 = 100_000;

/// The RTL under Verilator, as its ports show it. Cycle `n` has its inputs at `2n` nanoseconds and
/// its edge at `2n + 1`.
#[derive(Debug)]
pub(crate) struct Ports {
    pub library: Library,
    pub simulation: Simulation,
    pub architecture: Architecture,
    /// The cycles whose waveform is wanted, and the VCD text that has built up.
    pub wave_window: Option<Window>,
    pub wave_text: Vec<u8>,
    /// A bit for each channel that is ready only in answer to a request.
    pub ready_only_when_asked: u8,

    inputs: Inputs,
    clock: Signal,
    reset_n: Signal,
    idle: Signal,
    pub counters: Signal,
    pub stage_counters: Option<Signal>,
    request_valid: Signal,
    request_address: Signal,
    request_words: Signal,
    write_data: Signal,
    beat_ready: Signal,
}

impl Ports {
    /// The RTL just after reset, from random contents or, with no seed, zeros.
    pub fn new(
        library: Library,
        architecture: &Architecture,
        seed: Option<u64>,
    ) -> Result<Self, RunError> {
        let broken = |fault: Fault| match fault {
            Fault::MissingFile(name) => unusable(
                "Reading a table",
                architecture,
                format!(
                    "the RTL reads `{name}`, which is neither in the current folder nor beside its sources"
                ),
            ),
            _ => RunError::Harness(format!("the RTL failed in reset: {fault}")),
        };
        let mut simulation = Simulation::new(library, seed).map_err(broken)?;
        let mut port = |name, bytes| find(&mut simulation, "TOP", name, bytes);
        let sizes = port("architecture_o", 4 * Architecture::CORE_FIELDS)?;
        let has_stage = architecture.has_output_stage();
        let mut ports = Self {
            clock: port("clk_i", 1)?,
            reset_n: port("rst_ni", 1)?,
            idle: port("idle_o", 1)?,
            request_valid: port("request_valid_o", 1)?,
            request_address: port("request_address_o", 12)?,
            request_words: port("request_words_o", 12)?,
            write_data: port("write_data_o", 32)?,
            beat_ready: port("beat_ready_o", 1)?,
            counters: find(&mut simulation, "harness", "counters", size_of::<u64>())?,
            stage_counters: has_stage
                .then(|| find(&mut simulation, "harness", "stage_counters", size_of::<u64>()))
                .transpose()?,
            inputs: Inputs::new(&mut simulation, has_stage, seed.unwrap_or(0))?,
            library,
            simulation,
            architecture: architecture.clone(),
            wave_window: None,
            wave_text: Vec::new(),
            ready_only_when_asked: 0,
        };
        // The initial blocks run while reset is low.
        ports.set(ports.reset_n, 0);
        ports.set(ports.clock, 0);
        ports.rest().and_then(|()| ports.reset()).map_err(broken)?;
        let sizes = ports.simulation.get::<u32>(sizes);
        for ((field, ours), &theirs) in
            Architecture::FIELDS.iter().zip(architecture.values()).zip(sizes)
        {
            if ours != u64::from(theirs) {
                return Err(RunError::Harness(format!(
                    "{field} is {ours} in the model and {theirs} in the RTL"
                )));
            }
        }
        Ok(ports)
    }

    #[inline]
    fn set(&mut self, port: Signal, value: u8) {
        self.simulation.get_mut(port)[0] = value;
    }

    /// The first half of a cycle in which the host and the DRAM offer nothing, and that no edge may end.
    fn rest(&mut self) -> Result<(), Fault> {
        self.inputs.forget();
        self.drive(0, None, &DramReplies::default())
    }

    /// Reset lasts just one edge unless the probe map asks for more, since a second edge would hide
    /// a pipeline register that has no reset.
    pub fn reset(&mut self) -> Result<(), Fault> {
        // An asynchronous reset acts when it falls, so it must be high first. At power-up the
        // registers are still random then, and what an assertion says of them means nothing.
        self.set(self.reset_n, 1);
        let _ = self.rest();
        self.set(self.reset_n, 0);
        for _ in 0..self.library.reset_cycles().unwrap_or(1) {
            self.rest()?;
            self.edge(0)?;
        }
        self.set(self.reset_n, 1);
        if self.library.reset_cycles().is_some() {
            self.wait_until_idle()?;
        }
        self.inputs.begin();
        Ok(())
    }

    fn wait_until_idle(&mut self) -> Result<(), Fault> {
        for _ in 0..MOST_CYCLES_TO_IDLE {
            self.rest()?;
            if self.is_idle() {
                return Ok(());
            }
            self.edge(0)?;
        }
        Err(Fault::Stopped(format!("it is not idle {MOST_CYCLES_TO_IDLE} cycles after reset")))
    }

    pub fn restore(&mut self, state: &SavedState) -> Result<(), Fault> {
        // The state was saved with the clock high, which must not pass for an edge.
        self.edge(0)?;
        self.inputs.forget();
        self.simulation.restore(state)
    }

    /// What the inputs have done since reset, of all that their contracts allow.
    pub fn liberties(&self) -> Liberties {
        self.inputs.liberties
    }

    /// The first half of a cycle: the inputs change, and then the clock falls, so that logic on that
    /// edge sees them. The caller samples the waves after each half, once it has changed all that it will.
    #[inline]
    pub fn drive(
        &mut self,
        cycle: u64,
        start: Option<&Descriptor>,
        dram: &DramReplies,
    ) -> Result<(), Fault> {
        // A reset cancels whatever is taken during it.
        let is_in_reset = !self.bit(self.reset_n, 0);
        let valid = self.simulation.get::<u8>(self.request_valid)[0];
        let requesting = if is_in_reset { 0 } else { valid | self.ready_only_when_asked };
        let inputs = Cycle { number: cycle, start, dram, is_idle: self.is_idle(), requesting };
        self.inputs.drive(&mut self.simulation, inputs, &self.architecture)?;
        self.set(self.clock, 0);
        self.simulation.eval(2 * cycle)
    }

    /// A request can rise with an input, in RTL at its own pace, and meet a ready that the DRAM did
    /// not mean. If one has, this drives the cycle again without that ready, and returns true.
    #[inline]
    pub fn withdraw_ready(
        &mut self,
        cycle: u64,
        start: Option<&Descriptor>,
        dram: &DramReplies,
    ) -> Result<bool, Fault> {
        if self.inputs.ready_for_nothing() & self.simulation.get::<u8>(self.request_valid)[0] == 0 {
            return Ok(false);
        }
        self.inputs.forget();
        self.drive(cycle, start, dram).map(|()| true)
    }

    /// The second half.
    #[inline]
    pub fn edge(&mut self, cycle: u64) -> Result<(), Fault> {
        self.set(self.clock, 1);
        self.inputs.end_loads(&mut self.simulation);
        self.simulation.eval(2 * cycle + 1)
    }

    #[inline]
    pub fn sample_waves(&mut self, cycle: u64) -> Result<(), Fault> {
        if self.wave_window.is_some_and(|window| window.contains(cycle)) {
            self.wave_text.extend(self.simulation.sample_waves()?);
        }
        Ok(())
    }

    #[inline]
    fn bit(&self, port: Signal, bit: usize) -> bool {
        self.simulation.get::<u8>(port)[0] >> bit & 1 != 0
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.bit(self.idle, 0)
    }

    /// The counts on the port `counters_o`, which is shorter in RTL from before a counter was added.
    #[inline]
    pub fn counts(&self) -> &[u64] {
        let port = self.simulation.get(self.counters);
        &port[..port.len().min(Counter::CORE.len())]
    }

    /// The same by name, with those of any output stage.
    #[inline]
    pub fn counters(&self) -> Counters {
        let of_stage = |counter| {
            let index = Counter::STAGE_PORT.iter().position(|&it| it == counter)?;
            self.simulation.get(self.stage_counters?).get(index).copied()
        };
        Counters::from_fn(|it| of_stage(it).or_else(|| self.counts().get(it as usize).copied()))
    }

    /// Whether a channel's valid is high, even for a request of no words.
    #[inline]
    pub fn is_requesting(&self, channel: usize) -> bool {
        self.bit(self.request_valid, channel)
    }

    /// Whether the channels carry just these requests. It runs twice a cycle, so it copies nothing.
    #[inline]
    pub fn shows(&self, requests: &DramRequests) -> bool {
        let addresses = self.simulation.get::<u32>(self.request_address);
        let words = self.simulation.get::<u32>(self.request_words);
        let shows_burst = |(channel, burst): (usize, &Burst)| match self.is_requesting(channel) {
            true => {
                burst.is_valid()
                    && *burst == Burst { address: addresses[channel], words: words[channel] }
            }
            false => !burst.is_valid(),
        };
        let lanes = requests.bursts[2].words as usize;
        requests.bursts.iter().enumerate().all(shows_burst)
            && requests.beat_ready == [0, 1].map(|channel| self.bit(self.beat_ready, channel))
            && (lanes == 0
                || requests.write_data[..lanes]
                    == self.simulation.get::<Word>(self.write_data)[..lanes])
    }

    /// What a channel carries while it is not valid means nothing, and reads as zero.
    #[inline]
    pub fn dram_requests(&self) -> DramRequests {
        let beat_ready = [0, 1].map(|channel| self.bit(self.beat_ready, channel));
        let mut requests = DramRequests { beat_ready, ..Default::default() };
        for channel in (0..requests.bursts.len()).filter(|&channel| self.is_requesting(channel)) {
            let [address, words] = [self.request_address, self.request_words]
                .map(|port| self.simulation.get(port)[channel]);
            requests.bursts[channel] = Burst { address, words };
        }
        let lanes = MAX_BEAT_WORDS.min(requests.bursts[2].words as usize);
        if lanes > 0 {
            requests.write_data[..lanes]
                .copy_from_slice(&self.simulation.get(self.write_data)[..lanes]);
        }
        requests
    }
}
