//! Released names that the product no longer uses. Each keeps working through its successor.

use crate::Clock;

/// A number of cycles in milliseconds, at [`crate::CLOCK_HZ`].
#[deprecated(since = "0.1.1", note = "results give the time at the clock of their run")]
pub fn milliseconds(cycles: u64) -> f64 {
    Clock::default().milliseconds(cycles)
}
