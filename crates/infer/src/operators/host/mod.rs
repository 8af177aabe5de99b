//! The operators that the host runs, by family.

pub mod activation;
pub mod arithmetic;
pub mod categories;
pub mod detection;
pub mod einsum;
pub mod gather;
pub mod generate;
pub mod grid_sample;
pub mod normalise;
pub mod pool;
pub mod quantise;
pub mod random;
pub mod rearrange;
pub mod recurrent;
pub mod reduce;
pub mod reshape;
pub mod resize;
pub mod search;
pub mod signal;
pub mod trees;
