//! Runs a regression: the suite hands its cases to workers, and saves each result.

mod check_case;
mod jobs;
mod journal;
pub(crate) mod shard;
mod shrink;
pub(crate) mod suite;
pub(crate) mod worker;
mod worker_process;

pub use check_case::CheckSettings;
