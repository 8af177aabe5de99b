//! Checks the RTL on a job: in lockstep with the model, or at its own pace against the reference.
//!
//! ```no_run
//! use pebblesim_cosim::Cosim;
//! use pebblesim_job::{Job, Watch};
//! use pebblesim_spec::{Architecture, Axis, Layer};
//! use pebblesim_verilated::{Builder, Sources};
//!
//! let layer = Layer::square("small", 8, 32, Axis::new(14, 3, 1, 1));
//! let job = Job::new(layer, Architecture::preset("impl1").unwrap()).prepare()?;
//! let builder = Builder::new(Sources::embedded())?;
//! let outcome = Cosim::new(&builder).run(&job, &Watch::default())?;
//! assert!(outcome.failure.is_none());
//! # Ok::<(), pebblesim_job::RunError>(())
//! ```

mod building;
mod check;
mod cosim;
mod cover;
mod inject;
mod options;
mod rtl;
mod run;

pub use building::RtlReader;
pub use cosim::failure_folder;
pub use cover::Cover;
pub use inject::Injection;
pub use options::{Cosim, Stage};
pub use run::stepping::Stepper;
