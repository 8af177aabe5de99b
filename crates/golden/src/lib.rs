//! The cycle model as a golden model: a testbench gives it the inputs of `accelerator` in each cycle,
//! and reads what the outputs and the LRegs must then be, or has it compare them.
//!
//! It needs no layer and no memory of its own. It follows the descriptors and the DRAM's replies.
//!
//! ```
//! use pebblesim_golden::{GoldenModel, Inputs};
//! use pebblesim_spec::Architecture;
//!
//! let mut model = GoldenModel::new(&Architecture::preset("impl1").unwrap())?;
//! model.step(&Inputs::default())?;
//! assert!(model.outputs().idle);
//! # Ok::<(), pebblesim_golden::Error>(())
//! ```

mod descriptor;
mod model;
mod ports;

pub use model::{Error, GoldenModel};
pub use pebblesim_spec::{Beat, Burst, MAX_BEAT_WORDS};
pub use ports::{Inputs, Outputs};

/// What `pebblesim checker` writes.
#[cfg(feature = "library")]
#[doc(hidden)]
pub const FILES: [(&str, &[u8]); 3] = [
    ("pebblesim_checker.sv", include_bytes!("../../../testbench/checker/pebblesim_checker.sv")),
    ("pebblesim_golden.h", include_bytes!("../../c/pebblesim_golden.h")),
    ("libpebblesim_golden.so", include_bytes!(concat!(env!("OUT_DIR"), "/library"))),
];
