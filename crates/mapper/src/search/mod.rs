//! The search for a layer's mapping: its form, its channels, its positions, then each tile's block.

mod block;
mod channels;
mod cut;
mod exported_shape;
mod floor;
pub(crate) mod forms;
pub(crate) mod goal;
mod positions;
