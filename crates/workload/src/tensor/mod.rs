//! A layer's real inputs, weights and outputs, in NumPy's `.npy` format.

mod array;
mod element;
mod header;
mod quantise;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use header::{Header, python_tuple};
use pebblesim_spec::Word;

use crate::Error;

pub use array::{Array, is_archive_name, read_arrays, write_archive};

/// A tensor as the accelerator holds it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tensor {
    /// The 16-bit words, in C order.
    pub words: Vec<Word>,
    /// Whether the file held floats, which were quantised.
    pub is_float: bool,
    /// Values that were not 0 and were rounded to it.
    pub vanished: usize,
}

/// Reads a `.npy` file of `expected_shape`, of which it may leave out dimensions of size 1.
///
/// Integers are raw words. A float `x` becomes `x * 2^frac_bits`, rounded to the nearest word
/// with ties to even. NaN and values that do not fit 16 bits are errors.
pub fn read_tensor(path: &Path, expected_shape: [u64; 4], frac_bits: u8) -> Result<Tensor, Error> {
    let invalid = |cause: String| Error::file(path, cause);
    let mut file = BufReader::new(File::open(path).map_err(|cause| Error::io(path, cause))?);
    let header = Header::read(&mut file).map_err(invalid)?;
    if !drops_only_units(&header.shape, expected_shape) {
        let (found, expected) = (python_tuple(&header.shape), python_tuple(&expected_shape));
        let sizes = |shape: &[u64]| {
            let mut sizes: Vec<_> = shape.iter().copied().filter(|&size| size != 1).collect();
            sizes.sort_unstable();
            sizes
        };
        let is_permuted = sizes(&header.shape) == sizes(&expected_shape);
        let hint =
            if is_permuted { "; transpose it, so that channels come before positions" } else { "" };
        return Err(invalid(format!("the shape is {found}, but {expected} is expected{hint}")));
    }

    let array = Array::read(&header, file).map_err(invalid)?;
    let is_float = header.element.is_float();
    let words = quantise::to_words(&array, is_float.then_some(frac_bits)).map_err(invalid)?;
    let pairs = array.values().zip(&words);
    let vanished = pairs.filter(|&(value, &word)| value != 0.0 && word == 0).count();
    Ok(Tensor { words, is_float, vanished })
}

impl Array {
    /// `words`, in C order: `int16` as they are, or with `float_frac_bits` `float32` divided by
    /// `2^float_frac_bits`.
    pub fn of_words(
        shape: [u64; 4],
        words: &[Word],
        float_frac_bits: Option<u8>,
    ) -> Result<Self, Error> {
        let Some(frac_bits) = float_frac_bits else {
            let bytes = words.iter().flat_map(|word| word.to_le_bytes());
            return Self::new("i2", shape.into(), bytes.collect());
        };
        let step = 0.5_f32.powi(frac_bits.into());
        let bytes = words.iter().flat_map(|&word| (f32::from(word) * step).to_le_bytes());
        Self::new("f4", shape.into(), bytes.collect())
    }
}

/// The coordinates of the element that is number `index` in C order.
pub fn coordinates(mut index: i64, shape: &[i64]) -> Vec<i64> {
    let mut at = vec![0; shape.len()];
    for (coordinate, size) in at.iter_mut().zip(shape).rev() {
        *coordinate = index % size;
        index /= size;
    }
    at
}

/// Whether `shape` is `expected` less some dimensions of size 1, which keeps the element order.
fn drops_only_units(shape: &[u64], expected: [u64; 4]) -> bool {
    let mut sizes = shape.iter().peekable();
    expected.iter().all(|size| sizes.next_if_eq(&size).is_some() || *size == 1)
        && sizes.next().is_none()
}
