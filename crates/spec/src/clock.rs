//! The core's clock.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{CLOCK_HZ, WORD_BYTES};

/// It turns cycles into time, and decides how many of them a DRAM takes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    hertz: f64,
}

impl Default for Clock {
    fn default() -> Self {
        Self { hertz: CLOCK_HZ }
    }
}

impl Clock {
    /// The rates that make sense.
    pub const MHZ: RangeInclusive<f64> = 1.0..=10_000.0;

    /// `mhz` must lie in [`Self::MHZ`].
    pub fn from_mhz(mhz: f64) -> Self {
        Self { hertz: mhz * 1e6 }
    }

    pub fn mhz(self) -> f64 {
        self.hertz.round() / 1e6
    }

    pub fn period_ns(self) -> f64 {
        1e9 / self.hertz
    }

    pub fn milliseconds(self, cycles: u64) -> f64 {
        cycles as f64 / self.hertz * 1e3
    }

    /// A bandwidth in 10^9 bytes a second, as the core sees it.
    pub fn words_per_cycle(self, gbps: f64) -> f64 {
        gbps * 1e9 / WORD_BYTES as f64 / self.hertz
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} MHz", self.mhz())
    }
}
