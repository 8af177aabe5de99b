//! What a layer should compute, and seeded data to compute it on. It knows nothing of tiles.

mod convolution;
mod stimulus;
mod vanishing;

pub use convolution::{convolve, convolve_some, partial_sum, saturated_outputs, scratch_bytes};
pub use stimulus::{Stimulus, Tensors};
pub use vanishing::{Vanishing, vanishing_products};
