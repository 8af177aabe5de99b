//! What the driver steps. The model is one such machine, and `pebblesim-cosim` has two with RTL.

use std::ops::Range;

use pebblesim_model::{Accelerator, Dram};
use pebblesim_spec::{Counters, Descriptor, DramRequests};
use pebblesim_trace::OutputError;

use crate::{CheckResult, Recorder};

/// What a machine shows between two cycles.
#[derive(Debug)]
pub struct Status<'a> {
    /// Whether it would take a descriptor.
    pub is_idle: bool,
    /// Its counts since reset.
    pub counters: Counters,
    /// What it offers to the DRAM.
    pub requests: DramRequests,
    /// A number that rises whenever a word moves, and so stands still in a hang.
    pub activity: u64,
    /// The model, unless the RTL runs alone.
    pub model: Option<&'a Accelerator>,
}

/// Hardware that runs descriptors.
pub trait Machine {
    /// Cycles between the driver's looks at progress, cancellation and hangs.
    const POLL_CYCLES: u64;

    fn status(&self) -> Status<'_>;

    /// Runs and checks `cycles`, offering `start` in each. It stops early after a cycle that fails
    /// or leaves it idle, and returns the last cycle that it ran.
    fn advance(
        &mut self,
        cycles: Range<u64>,
        start: Option<&Descriptor>,
        dram: &mut Dram,
    ) -> (u64, CheckResult);

    /// Shows `recorder` the state after `cycle`.
    fn record(&mut self, cycle: u64, recorder: &mut Recorder) -> Result<(), OutputError>;

    /// Runs `cycles` after the layer's end, in which nothing may happen.
    fn stay_idle(&mut self, cycles: Range<u64>, dram: &mut Dram) -> CheckResult;
}

impl Machine for Accelerator {
    const POLL_CYCLES: u64 = 1 << 15;

    fn status(&self) -> Status<'_> {
        let counters = *self.counters();
        let accesses = counters.iter().filter(|(counter, _)| counter.is_predictable());
        Status {
            is_idle: self.is_idle(),
            counters,
            requests: *self.dram_requests(),
            activity: accesses.map(|(_, count)| count).sum(),
            model: Some(self),
        }
    }

    fn advance(
        &mut self,
        cycles: Range<u64>,
        start: Option<&Descriptor>,
        dram: &mut Dram,
    ) -> (u64, CheckResult) {
        if self.is_idle() {
            self.step(start, dram.step(self.dram_requests()));
            return (cycles.start, Ok(()));
        }
        // A busy model ignores `start`, so its fast path can run.
        let ran = self.run(dram, cycles.end - cycles.start);
        (cycles.start + ran - 1, Ok(()))
    }

    fn record(&mut self, cycle: u64, recorder: &mut Recorder) -> Result<(), OutputError> {
        recorder.record_state(cycle, self, None)
    }

    fn stay_idle(&mut self, cycles: Range<u64>, dram: &mut Dram) -> CheckResult {
        cycles.for_each(|_| self.step(None, dram.step(self.dram_requests())));
        Ok(())
    }
}
