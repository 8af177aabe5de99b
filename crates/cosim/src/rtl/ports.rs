//! Drives the ports of `testbench/harness`, and reads them back.

use pebblesim_job::RunError;
use pebblesim_spec::{
    Architecture, Burst, Counter, Counters, Descriptor, DescriptorFields, DramReplies,
    DramRequests, MAX_BEAT_WORDS, Word,
};
use pebblesim_trace::Window;
use pebblesim_verilated::{BuildError, Fault, Library, Signal, Simulation};

const MOST_CYCLES_TO_IDLE: u32 = 100_000;

/// The error for RTL that was built, but that no job can run.
pub(crate) fn unusable(step: &'static str, architecture: &Architecture, log: String) -> RunError {
    RunError::Build(BuildError::Failed { step, architecture: architecture.name.clone(), log })
}

/// A variable that the harness itself makes public, with at least `bytes` of storage.
pub(crate) fn find(
    simulation: &mut Simulation,
    scope: &str,
    name: &str,
    bytes: usize,
) -> Result<Signal, RunError> {
    let signal =
        simulation.find(scope, name).filter(|&signal| simulation.get::<u8>(signal).len() >= bytes);
    signal.ok_or_else(|| {
        RunError::Harness(format!("the harness has no {scope}.{name} of at least {bytes} bytes"))
    })
}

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

    clock: Signal,
    reset_n: Signal,
    start: Signal,
    descriptor: Signal,
    idle: Signal,
    pub counters: Signal,
    request_valid: Signal,
    request_ready: Signal,
    request_address: Signal,
    request_words: Signal,
    write_data: Signal,
    beat_valid: Signal,
    beat_ready: Signal,
    beat_words: Signal,
    beat_data: Signal,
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
        let sizes = port("architecture_o", 4 * Architecture::FIELDS.len())?;
        let mut ports = Self {
            clock: port("clk_i", 1)?,
            reset_n: port("rst_ni", 1)?,
            start: port("start_i", 1)?,
            descriptor: port("descriptor_i", 4 * DescriptorFields::fields().len())?,
            idle: port("idle_o", 1)?,
            request_valid: port("request_valid_o", 1)?,
            request_ready: port("request_ready_i", 1)?,
            request_address: port("request_address_o", 12)?,
            request_words: port("request_words_o", 12)?,
            write_data: port("write_data_o", 32)?,
            beat_valid: port("beat_valid_i", 1)?,
            beat_ready: port("beat_ready_o", 1)?,
            beat_words: port("beat_words_i", 8)?,
            beat_data: port("beat_data_i", 64)?,
            counters: find(&mut simulation, "harness", "counters", size_of::<u64>())?,
            library,
            simulation,
            architecture: architecture.clone(),
            wave_window: None,
            wave_text: Vec::new(),
        };
        // The initial blocks run while reset is low.
        ports.set(ports.reset_n, 0);
        ports
            .drive(0, None, &DramReplies::default())
            .and_then(|()| ports.reset())
            .map_err(broken)?;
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

    /// Reset lasts just one edge unless the probe map asks for more, since a second edge would hide
    /// a pipeline register that has no reset.
    pub fn reset(&mut self) -> Result<(), Fault> {
        let quiet = &DramReplies::default();
        // An asynchronous reset acts when it falls, so it must be high first. At power-up the
        // registers are still random then, and what an assertion says of them means nothing.
        self.set(self.reset_n, 1);
        let _ = self.drive(0, None, quiet);
        self.set(self.reset_n, 0);
        for _ in 0..self.library.reset_cycles().unwrap_or(1) {
            self.drive(0, None, quiet)?;
            self.edge(0)?;
        }
        self.set(self.reset_n, 1);
        if self.library.reset_cycles().is_none() {
            return Ok(());
        }
        for _ in 0..MOST_CYCLES_TO_IDLE {
            self.drive(0, None, quiet)?;
            if self.is_idle() {
                return Ok(());
            }
            self.edge(0)?;
        }
        Err(Fault::Stopped(format!("it is not idle {MOST_CYCLES_TO_IDLE} cycles after reset")))
    }

    /// The first half of a cycle: the clock falls and the inputs change.
    #[inline]
    pub fn drive(
        &mut self,
        cycle: u64,
        start: Option<&Descriptor>,
        dram: &DramReplies,
    ) -> Result<(), Fault> {
        let bits =
            |flags: &[bool]| flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u8::from(flag));
        self.set(self.clock, 0);
        self.set(self.start, start.is_some().into());
        if let Some(descriptor) = start {
            let values = DescriptorFields::of(descriptor, &self.architecture).values();
            let port: &mut [u32] = self.simulation.get_mut(self.descriptor);
            port.iter_mut().zip(values).for_each(|(word, value)| *word = value as u32);
        }
        self.set(self.request_ready, bits(&dram.taken));
        self.set(self.beat_valid, bits(&dram.beats.each_ref().map(|beat| beat.words != 0)));
        for (channel, beat) in dram.beats.iter().enumerate() {
            self.simulation.get_mut(self.beat_words)[channel] = beat.words;
            self.simulation.get_mut(self.beat_data)[channel] = beat.data;
        }
        self.simulation.eval(2 * cycle)?;
        self.sample_waves(cycle)
    }

    /// The second half. The caller samples the waves, after any fault that it plants.
    #[inline]
    pub fn edge(&mut self, cycle: u64) -> Result<(), Fault> {
        self.set(self.clock, 1);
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
        &port[..port.len().min(Counter::ALL.len())]
    }

    /// The same by name.
    #[inline]
    pub fn counters(&self) -> Counters {
        Counters::from_fn(|counter| self.counts().get(counter as usize).copied())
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
