//! Chooses how a layer is tiled, predicts its traffic, and lays it out as descriptors.
//!
//! [`plan`] needs only shapes, and handles layers far too large to simulate. A [`Mapper`] also
//! counts a real DRAM's bursts. [`Program`] adds DRAM addresses, and refuses what the hardware's
//! registers cannot hold.

mod mapping;
mod objective;
mod plan;
mod product;
mod program;
mod search;
mod tile_box;
mod tiling;
mod traffic;

pub use mapping::{Mapping, plan};
pub use objective::{EnergyCosts, Objective};
pub use plan::Plan;
pub use program::{LimitError, Program};
pub use search::goal::Mapper;
#[doc(hidden)]
pub use tile_box::TileBox;
pub use tiling::{Tiling, TilingError};
