//! Released names that the product no longer uses. Each keeps working through its successor.

#![allow(deprecated, reason = "the released names refer to each other")]

use std::io::{self, Write};

use crate::{Array, Error, LoadOptions, Workload};

impl Workload {
    /// Loads a built-in network by name, or a `.csv` or `.onnx` file by path.
    #[deprecated(since = "0.1.1", note = "use `Workload::load_with_coverage`")]
    pub fn load(source: &str, options: &LoadOptions) -> Result<Self, Error> {
        Self::load_with_coverage(source, options).map(|(workload, _)| workload)
    }
}

/// Writes `words`, in C order, as a `.npy` file: `int16` as they are, or with `float_frac_bits`
/// `float32` divided by `2^float_frac_bits`.
#[deprecated(since = "0.1.1", note = "use `Array::of_words` and `Array::write`")]
pub fn write_tensor(
    mut writer: impl Write,
    shape: [u64; 4],
    words: &[i16],
    float_frac_bits: Option<u8>,
) -> io::Result<()> {
    let array = Array::of_words(shape, words, float_frac_bits);
    array
        .map_err(|cause| io::Error::new(io::ErrorKind::InvalidInput, cause))?
        .write(&mut writer)?;
    writer.flush()
}
