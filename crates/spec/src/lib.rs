//! The vocabulary that every part of pebblesim shares. It holds no behaviour of the hardware.

mod architecture;
mod architecture_file;
mod clock;
mod compat;
mod counters;
mod descriptor;
mod dram_profile;
mod layer;
mod lines;
mod ports;
mod rtl_build;
mod snapshot;

pub use architecture::{Architecture, ArchitectureError};
#[doc(hidden)]
pub use clock::Clock;
pub use compat::*;
pub use counters::{Counter, Counters};
pub use descriptor::{AxisTiling, Descriptor, Region, Stretch, TensorLayout};
#[doc(hidden)]
pub use dram_profile::{BankProfile, DramProfile};
pub use layer::{Axis, Layer, LayerError};
pub use lines::{LINE_BYTES, LineTracker};
pub use ports::{Beat, Burst, Channel, DramReplies, DramRequests, MAX_BEAT_WORDS};
#[doc(hidden)]
pub use rtl_build::{BuildError, View};
pub use snapshot::{Levels, Position, Snapshot, State};

/// The core's clock unless a run sets another. It is the paper's.
pub const CLOCK_HZ: f64 = 500e6;

/// Bytes in an input, a weight or a partial sum.
pub const WORD_BYTES: u64 = 2;

/// A number of words in MiB, which is what the paper calls MB.
pub fn mebibytes(words: f64) -> f64 {
    words * WORD_BYTES as f64 / f64::from(1 << 20)
}
