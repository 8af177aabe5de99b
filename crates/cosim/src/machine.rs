//! What the driver steps: the model alone, or the model beside the RTL.

use pebblesim_model::{Accelerator, Dram};
use pebblesim_spec::Descriptor;

use crate::checker::Check;
use crate::rtl::Rtl;

pub(crate) trait Machine {
    fn model(&self) -> &Accelerator;

    /// Both sides, for the recorder.
    fn sides(&mut self) -> (&mut Accelerator, Option<&Rtl>);

    /// Runs one cycle, offering `start`, and checks it.
    fn step(&mut self, cycle: u64, start: Option<&Descriptor>, dram: &mut Dram) -> Check;

    /// The layer is done, so the cycles that follow belong in none of its records.
    fn begin_idling(&mut self) {}

    /// The VCD text that has built up, for the caller to take.
    fn waves(&mut self) -> Option<&mut Vec<u8>> {
        None
    }
}

impl Machine for Accelerator {
    #[inline]
    fn model(&self) -> &Accelerator {
        self
    }

    fn sides(&mut self) -> (&mut Accelerator, Option<&Rtl>) {
        (self, None)
    }

    #[inline(always)]
    fn step(&mut self, _: u64, start: Option<&Descriptor>, dram: &mut Dram) -> Check {
        let replies = dram.step(self.dram_requests());
        Accelerator::step(self, start, replies);
        Ok(())
    }
}
