//! The vocabulary that every part of pebblesim shares. It holds no behaviour of the hardware.

mod architecture;
mod architecture_file;
mod counters;
mod descriptor;
mod layer;
mod lines;
mod ports;
mod rtl_build;
mod snapshot;

pub use architecture::{Architecture, ArchitectureError};
pub use counters::{Counter, Counters};
pub use descriptor::{AxisTiling, Descriptor, Region, Stretch, TensorLayout};
pub use layer::{Axis, Layer, LayerError};
pub use lines::{LINE_BYTES, LineTracker};
pub use ports::{Beat, Burst, Channel, DramReplies, DramRequests, MAX_BEAT_WORDS};
#[doc(hidden)]
pub use rtl_build::{BuildError, View};
pub use snapshot::{Levels, Position, Snapshot, State};

/// The core clock, as in the paper.
pub const CLOCK_HZ: f64 = 500e6;

/// Bytes in an input, a weight or a partial sum.
pub const WORD_BYTES: u64 = 2;

/// A number of words in MiB, which is what the paper calls MB.
pub fn mebibytes(words: f64) -> f64 {
    words * WORD_BYTES as f64 / f64::from(1 << 20)
}

/// A number of cycles in milliseconds.
pub fn milliseconds(cycles: u64) -> f64 {
    cycles as f64 / CLOCK_HZ * 1e3
}
