//! Runs a layer on the model, alone or in lockstep with the RTL, and judges the run.
//!
//! ```
//! use pebblesim_cosim::{Dumps, Job, Watch, simulate};
//! use pebblesim_spec::{Architecture, Axis, Counter, Layer};
//!
//! let layer = Layer::square("small", 8, 32, Axis::new(14, 3, 1, 1));
//! let job = Job::new(layer, Architecture::preset("impl1").unwrap()).prepare()?;
//! let outcome = simulate(&job, &Dumps::default(), &Watch::default())?;
//! assert!(outcome.failure.is_none());
//! assert_eq!(outcome.counters[Counter::DramOutputWrites], 32 * 14 * 14);
//! # Ok::<(), pebblesim_cosim::RunError>(())
//! ```

mod checker;
mod cosim;
mod descriptor_words;
mod driver;
mod dumps;
mod error;
mod explain;
mod failure;
mod host_memory;
mod inject;
mod job;
mod lockstep;
mod machine;
mod pool;
mod recorder;
mod rtl;
mod rtl_memories;
mod stepping;
mod verdict;
mod watch;
mod written;

pub use checker::Compared;
pub use cosim::{Cosim, Stage, failure_folder, simulate};
pub use dumps::Dumps;
pub use error::RunError;
pub use failure::{Failure, FailureKind};
pub use inject::Injection;
pub use job::{Job, PreparedJob};
pub use pebblesim_reference::Stimulus;
pub use pool::{run_longest_first, threads_within_memory};
pub use stepping::Stepper;
pub use verdict::Outcome;
pub use watch::Watch;
