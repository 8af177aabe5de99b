//! Chooses how a layer is tiled, predicts its traffic, and lays it out as descriptors.
//!
//! [`plan`] needs only shapes, and handles layers far too large to simulate. [`Program`] adds DRAM
//! addresses, and refuses what the hardware's registers cannot hold.

mod block;
mod objective;
mod overlap;
mod plan;
mod predict;
mod program;
mod search;
mod tiling;
mod waits;

pub use objective::{EnergyCosts, Objective};
pub use plan::{Plan, plan};
pub use program::{LimitError, Program};
pub use tiling::{Tiling, TilingError};
