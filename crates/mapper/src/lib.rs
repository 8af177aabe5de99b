//! Chooses how a layer is tiled, predicts its traffic and cycles, and lays it out as descriptors.
//!
//! [`plan`] needs only shapes, and handles layers far too large to simulate. A [`Mapper`] also
//! knows a real DRAM's bursts and banks, and can run a layer in another form. [`Program`] adds DRAM
//! addresses, and refuses what the hardware's registers cannot hold.

mod cycles;
mod form;
mod mapping;
mod objective;
mod plan;
mod program;
mod search;
mod tile_box;
mod tiling;
mod traffic;

pub use cycles::{Limit, Prediction};
pub use form::{PlanePadding, Shape};
pub use mapping::Mapping;
pub use objective::{EnergyCosts, Objective};
pub use plan::Plan;
pub use program::{LimitError, Program};
pub use search::forms::plan;
pub use search::goal::Mapper;
pub use tiling::{Tiling, TilingError};
#[doc(hidden)]
pub use {form::StoredTensor, search::goal::Freedom, tile_box::TileBox};

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
