//! The search for a layer's tiling: its channels, then its positions, then each tile's block.

mod block;
pub(crate) mod channels;
mod cut;
pub(crate) mod goal;
mod positions;
pub(crate) mod waits;
