//! The search for a layer's mapping: its form, its channels, its positions, then each tile's block.

mod block;
pub(crate) mod channels;
pub(crate) mod cut;
mod floor;
pub(crate) mod forms;
pub(crate) mod goal;
mod positions;
