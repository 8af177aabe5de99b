//! Runs a regression: the suite hands its cases to workers, and saves each result.

mod check_case;
mod jobs;
mod journal;
mod programs;
mod shrink;
pub(crate) mod suite;
pub(crate) mod worker;
mod worker_process;
