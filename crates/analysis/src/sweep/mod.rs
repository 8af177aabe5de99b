//! Sweeps over architecture sizes and DRAM bandwidth.

mod points;
mod table;

pub use points::{SweepAxis, SweepError, SweepPoint, sweep_points};
pub use table::Sweep;
