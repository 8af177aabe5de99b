//! What every DRAM offers.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use pebblesim_spec::{Burst, Clock, DramProfile, WORD_BYTES};

use crate::Activity;

/// A time that does not come. Times are compared in every cycle, where an `Option` would be slower.
pub const NEVER: u64 = u64::MAX;

/// A kind of DRAM. Runs on any thread can share one.
pub trait DramModel: Debug + Send + Sync + RefUnwindSafe {
    fn name(&self) -> &str;

    /// Its peak bandwidth, in 10^9 bytes a second.
    fn peak_gbps(&self) -> f64;

    /// The least that it moves at a time, a power of two. The mapper counts in these.
    fn burst_bytes(&self) -> u64 {
        WORD_BYTES
    }

    fn capacity_bytes(&self) -> u64 {
        u64::MAX
    }

    /// One that has served nothing yet. `jitter` seeds extra latency and back-pressure.
    fn start(&self, jitter: Option<u64>) -> Box<dyn DramTiming>;

    /// The same beside a core of any clock. Only the DRAMs of this crate are run at another.
    fn start_at(&self, _clock: Clock, jitter: Option<u64>) -> Box<dyn DramTiming> {
        self.start(jitter)
    }

    /// What the mapper needs to predict its waits.
    fn profile(&self, _clock: Clock) -> DramProfile {
        DramProfile { capacity_bytes: self.capacity_bytes(), ..DramProfile::default() }
    }
}

/// One run's DRAM, as the core's three channels see it.
pub trait DramTiming: Debug + Send {
    /// Core cycle `cycle`, counted from 1. It is called in every cycle that has a request, and in
    /// the one that [`Handshakes::wake`] last named. Other cycles may be left out.
    fn step(&mut self, cycle: u64, requests: &[Burst; 3]) -> Handshakes;

    /// Completes the writes that it still holds, and gives the whole run's traffic.
    fn finish(&mut self) -> Traffic;

    /// A copy, for a checkpoint. Without one, a failure is replayed from the start.
    fn duplicate(&self) -> Option<Box<dyn DramTiming>> {
        None
    }

    /// The bursts sent since the last call, which the caller should clear. It keeps none before the
    /// first call. `None` means that it has no bursts and no clock of its own.
    fn transfers(&mut self) -> Option<&mut Vec<Transfer>> {
        None
    }
}

/// What a DRAM does in one cycle. The default is nothing, and asks for the next cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Handshakes {
    /// Whether it takes each channel's request. It must not be set without one.
    pub taken: [bool; 3],
    /// How many more reads of each read channel have their answer. They count oldest first, and
    /// only those taken in earlier cycles.
    pub answered: [u32; 2],
    /// Without a request, nothing happens before this cycle.
    pub wake: u64,
}

/// What crossed a DRAM's pins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Traffic {
    pub bytes: u64,
    /// Those that the core asked for or wrote.
    pub useful_bytes: u64,
    /// Bursts. The ideal DRAM has none.
    pub bursts: u64,
    /// Bursts to a row that an earlier burst had opened.
    pub row_hits: u64,
    /// What a device spent its energy on.
    pub activity: Activity,
}

/// A burst, as it enters the memory controller.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Transfer {
    /// In bytes.
    pub address: u64,
    pub is_write: bool,
    /// In cycles of the DRAM's own clock.
    pub clock: u64,
}
