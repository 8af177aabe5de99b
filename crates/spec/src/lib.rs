//! The vocabulary that every part of pebblesim shares. It holds no behaviour of the hardware.

mod architecture;
mod architecture_file;
mod choices;
mod clock;
mod counters;
mod descriptor;
mod descriptor_fields;
mod dram_profile;
mod layer;
mod lines;
mod ports;
mod rtl_build;
mod snapshot;
mod text;

pub use architecture::{Architecture, ArchitectureError, ReplacedSize};
pub use clock::Clock;
pub use counters::{Counter, CounterKind, Counters};
pub use descriptor::{AxisTiling, Descriptor, Region, Stretch, TensorLayout};
pub use descriptor_fields::{COORDINATE_BITS, DescriptorFields, Field, WindowAxis};
pub use dram_profile::{BankProfile, DramProfile};
pub use layer::{Axis, Layer, LayerError};
pub use lines::{LINE_BYTES, LineTracker};
pub use ports::{Beat, Burst, Channel, DramReplies, DramRequests, MAX_BEAT_WORDS};
pub use rtl_build::{BuildError, View};
pub use snapshot::{Levels, Position, Snapshot, State};
pub use text::text_of;

/// The core's clock unless a run sets another. It is the paper's.
pub const CLOCK_HZ: f64 = 500e6;

/// An input, a weight or an output, in fixed point.
pub type Word = i16;

/// What an LReg holds, and each term that a PE adds to it.
pub type Sum = i16;

pub const WORD_BYTES: u64 = size_of::<Word>() as u64;

pub fn kibibytes(words: u64) -> f64 {
    words as f64 * WORD_BYTES as f64 / 1024.0
}

/// A number of words in MiB, which is what the paper calls MB.
pub fn mebibytes(words: f64) -> f64 {
    words * WORD_BYTES as f64 / f64::from(1 << 20)
}
