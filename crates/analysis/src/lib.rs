//! Lower bounds, rival dataflows, energy, sweeps and the HTML report of pebblesim.
//!
//! Everything here is computed from shapes and counters. Nothing simulates, and nothing does I/O.

mod bounds;
mod compat;
mod dataflow;
mod energy;
mod energy_file;
mod metrics;
mod reach;
mod report;
mod sweep;

pub use bounds::Bounds;
pub use compat::*;
pub use dataflow::{
    DataflowComparison, DataflowError, DataflowResult, DataflowTiling, Schedule, compare_dataflows,
};
pub use energy::{Energy, EnergyTable};
pub use energy_file::EnergyError;
pub use metrics::{MeasuredLayer, Metrics};
pub use report::{AccuracyPage, ReportContents, accuracy_report};
pub use sweep::{Sweep, SweepAxis, SweepError};
#[doc(hidden)]
pub use {
    metrics::DramEnergy,
    sweep::{DesignPoint, design_points},
};
