//! The search for a layer's mapping: its form, its channels, its positions, then each tile's block.

mod block;
mod channels;
mod cut;
mod floor;
pub(crate) mod forms;
mod positions;
