//! A layer as a job: it is planned, run on the model and judged here. Nothing here needs Verilator.
//!
//! [`Job::new`] runs a layer exactly as it is written. The `pebblesim` crate gives the answers of
//! the command, which may fold rows, pad planes or reshape a matrix product.
//!
//! ```
//! use pebblesim_job::{Dumps, Job, Watch, simulate};
//! use pebblesim_spec::{Architecture, Axis, Counter, Layer};
//!
//! let layer = Layer::square("small", 8, 32, Axis::new(14, 3, 1, 1));
//! let job = Job::new(layer, Architecture::preset("impl1").unwrap()).prepare()?;
//! let outcome = simulate(&job, &Dumps::default(), &Watch::default())?;
//! assert!(outcome.failure.is_none());
//! assert_eq!(outcome.counters[Counter::DramOutputWrites], 32 * 14 * 14);
//! # Ok::<(), pebblesim_job::RunError>(())
//! ```

mod dump;
mod error;
mod host_memory;
mod job;
pub mod lowering;
mod pieces;
mod pool;
mod run;
mod scaling;
mod verdict;
mod watch;

pub use dump::Dumps;
pub use dump::recorder::{Recorder, RtlSide};
pub use error::RunError;
pub use host_memory::{check_room, times_within_memory};
pub use job::Job;
pub use job::layout::Layout;
pub use job::named::{find_architectures, find_dram};
pub use job::options::{JobOptions, ObjectiveName};
pub use job::prepared::PreparedJob;
pub use pieces::{Piece, Pieces, PiecesChecked};
pub use pool::{run_jobs, run_longest_first, threads_within_memory};
pub use run::driver::{Cursor, Driver, Ending};
pub use run::expected::Expected;
pub use run::machine::{Machine, Status};
pub use run::{count, simulate, simulate_on};
pub use scaling::float::{FloatTensors, Peaks};
pub use scaling::noise::{Noise, lowest_ratio};
pub use scaling::scales::{Room, Scales, Words};
pub use scaling::stage::{Table, entry_for};
pub use verdict::check_level::{ALL_LREGS_EVERY, CheckLevel, Compared};
pub use verdict::differences::{counter_difference, handshake_difference};
pub use verdict::explain::{explain_by_descriptor, name_output, place};
pub use verdict::failure::{CheckResult, Failure, FailureKind, hex, hex_of};
pub use verdict::outcome::{Liberties, Outcome};
pub use verdict::partial_sums::PartialSums;
pub use verdict::tolerance::{Deviation, Tolerance};
pub use watch::Watch;
