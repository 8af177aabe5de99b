//! Lower bounds, rival dataflows, energy, sweeps and the HTML report of pebblesim.
//!
//! Everything here is computed from shapes and counters. Nothing simulates, and nothing does I/O.

mod bounds;
mod energy;
mod energy_file;
mod metrics;
mod reach;

pub use bounds::Bounds;
pub use energy::{Energy, EnergyTable};
pub use energy_file::EnergyError;
pub use metrics::{LayerRun, Metrics};
