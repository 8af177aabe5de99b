//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

mod cases;
mod regression;
mod results;

pub use cases::{Case, Run, Trial, load_architectures, load_dram};
pub use pebblesim_job::ObjectiveName;
pub use regression::{Check, Regression, Tally, WorkerSettings};
pub use results::{JobResult, RegressionResults};
