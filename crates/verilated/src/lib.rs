//! The RTL's sources, their Verilator builds, and a safe binding to a built model.
//!
//! The binding is our own because the `verilated` crate does not compile against Verilator 5, and
//! `marlin` needs a newer Verilator than Debian 12 has. It knows signals only by name, and nothing
//! of the model or the checker.

mod build;
mod cache;
mod error;
#[allow(unsafe_code, reason = "the binding")]
mod simulation;
mod sources;
mod toolchain;

pub use build::{Builder, Flavour};
pub use error::BuildError;
pub use simulation::{Fault, Library, Signal, Simulation};
pub use sources::{Sources, SourcesError};
