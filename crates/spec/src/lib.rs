//! The vocabulary that every part of pebblesim shares. It holds no behaviour of the hardware.

mod layer;

pub use layer::{Axis, Layer, LayerError};
