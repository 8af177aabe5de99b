//! What a layer should compute, and seeded data to compute it on. It knows nothing of tiles.

mod convolution;
mod stimulus;

pub use convolution::{convolve, partial_sum, saturated_outputs, scratch_bytes};
pub use stimulus::{Stimulus, Tensors};
