//! Sweeps over architecture sizes, the clock and the DRAM.

mod points;
mod table;

pub use points::{DesignPoint, SweepAxis, SweepError, design_points};
pub use table::Sweep;
