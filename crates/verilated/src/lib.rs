//! The RTL's sources, their Verilator builds, and a safe binding to a built model.
//!
//! The binding is our own because the `verilated` crate does not compile against Verilator 5, and
//! `marlin` needs a newer Verilator than Debian 12 has. It knows signals only by name, and nothing
//! of the model or the checker.

mod bench;
mod builder;
mod compat;
mod error;
mod rtl;
#[allow(unsafe_code, reason = "the binding")]
mod simulation;

pub use builder::Builder;
pub use builder::recipe::Flavour;
#[doc(inline)]
pub use pebblesim_spec::{BuildError, View};
pub use rtl::probe_map::ProbeMap;
pub use rtl::{Sources, SourcesError};
pub use simulation::{Fault, Library, SavedState, Signal, Simulation};
#[doc(hidden)]
pub use {
    builder::{RtlVersion, USUAL_VERILATOR, restart_after_edits},
    rtl::{export::exported_files, prefix::Prefix},
};
