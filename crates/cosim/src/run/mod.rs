//! Runs layers on one instance of the RTL: once for the verdict, and again to record a failure.

mod checkpoint;
pub(crate) mod replay;
pub(crate) mod session;
pub(crate) mod stepping;
mod tuning;
