//! The numbers that a layer runs on.

use std::path::PathBuf;

use crate::Options;
use clap::Args;

use super::{Apply, number_in};

#[derive(Debug, Args)]
#[command(next_help_heading = "Data")]
pub struct DataFlags {
    /// Seeds the data, the RTL's initial state and the jitter
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,

    /// Fraction bits of the 16-bit arithmetic
    #[arg(long, value_name = "F", default_value_t = Options::default().frac_bits, value_parser = number_in(Options::FRAC_BITS))]
    frac_bits: u8,

    /// Make seeded data that stresses saturation
    #[arg(long)]
    saturating: bool,
}

impl Apply for DataFlags {
    fn apply(&self, options: &mut Options) {
        options.seed = self.seed;
        options.frac_bits = self.frac_bits;
        options.saturating = self.saturating;
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Data")]
pub struct TensorFlags {
    /// One layer's real input, as NCHW. Integers are raw words, and floats are quantised
    #[arg(long, value_name = "X.npy")]
    input: Option<PathBuf>,

    /// Its real weights, as OIHW
    #[arg(long, value_name = "W.npy")]
    weights: Option<PathBuf>,

    /// Write its output: float32 if either of those holds floats, and otherwise int16. A name
    /// that ends in .npz gives an archive
    #[arg(long, value_name = "Y.npy")]
    pub output: Option<PathBuf>,
}

impl Apply for TensorFlags {
    fn apply(&self, options: &mut Options) {
        options.input = self.input.clone();
        options.weights = self.weights.clone();
        options.keep_output = self.output.is_some();
    }
}
