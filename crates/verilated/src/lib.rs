//! The RTL's sources, their Verilator builds, and a safe binding to a built model.
//!
//! The binding is our own because the `verilated` crate does not compile against Verilator 5, and
//! `marlin` needs a newer Verilator than Debian 12 has. It knows signals only by name, and nothing
//! of the model or the checker.

mod bench;
mod builder;
mod digest;
mod error;
mod rtl;
#[allow(unsafe_code, reason = "the binding")]
mod simulation;

pub use builder::recipe::Flavour;
pub use builder::{Builder, RtlVersion, USUAL_VERILATOR};
pub use pebblesim_spec::{BuildError, View};
pub use rtl::export::exported_files;
pub use rtl::prefix::Prefix;
pub use rtl::probe_map::ProbeMap;
pub use rtl::{Sources, SourcesError};
pub use simulation::{Fault, Library, SavedState, Signal, Simulation};
