//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use std::sync::atomic::Ordering;

use pebblesim_job::Watch;

use crate::{Calibration, Error, Inference, NetworkRun};

/// What a network gave on the accelerator.
#[deprecated(since = "0.1.1", note = "use `NetworkRun`")]
pub type Run = NetworkRun;

impl Inference<'_> {
    /// Takes scales from all samples, with room for inputs and sums that are `headroom` times their peak.
    #[deprecated(since = "0.1.1", note = "use `Inference::find_scales`")]
    pub fn calibrate(&self, headroom: f64, watch: &Watch) -> Result<Calibration, Error> {
        self.find_scales(headroom, watch, || _ = self.calibrated.fetch_add(1, Ordering::Relaxed))
    }

    /// The turns that [`Self::calibrate`] has done, for another thread to show.
    #[deprecated(since = "0.1.1", note = "use `Inference::find_scales`")]
    pub fn calibrated_turns(&self) -> u64 {
        self.calibrated.load(Ordering::Relaxed)
    }
}
