//! Regressions: many checks of the RTL, each in a worker process, saved as they end.
//!
//! A [`List`] gives test cases, a suite runs them, and [`SuiteResults`] holds the verdicts. Programs
//! start one with `pebblesim::regress`.

mod baseline;
mod case;
mod list;
mod results;
mod run;

pub use baseline::Baseline;
pub use case::{CaseLayer, TestCase};
pub use list::List;
pub use results::SuiteResults;
pub use results::case_result::{CaseResult, Status};
pub use run::suite::{Repeat, Suite};
#[cfg(feature = "cli")]
pub use run::worker::serve;
