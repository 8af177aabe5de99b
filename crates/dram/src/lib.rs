//! When a DRAM takes requests and has their answers. Nothing here holds data or reads a file.
//!
//! A [`DramModel`] starts a [`DramTiming`] for each run. [`DramConfig`] is the ideal DRAM, and
//! [`Device`] a real one. For a DRAM of your own, implement [`DramTiming`] at the core's channels,
//! or implement [`Controller`] for whole bursts and put it behind a [`FrontEnd`].
//!
//! ```
//! use pebblesim_dram::{Device, DramModel};
//! use pebblesim_spec::Burst;
//!
//! let mut dram = Device::preset("ddr3-800").unwrap().start(None);
//! let one_word = [Burst { address: 5, words: 1 }, Burst::default(), Burst::default()];
//! assert!(dram.step(1, &one_word).taken[0]);
//! assert_eq!(dram.finish().bytes, 64);
//! ```

mod controller;
mod device;
mod front_end;
mod ideal;
mod jitter;
mod real;
mod timing;
mod write_buffers;

pub use controller::Controller;
pub use device::{Activity, Power};
pub use device::{Device, DeviceError};
pub use front_end::{FrontEnd, READ_OVERHEAD_CYCLES};
pub use ideal::DramConfig;
pub use timing::{DramModel, DramTiming, Handshakes, NEVER, Traffic, Transfer};
