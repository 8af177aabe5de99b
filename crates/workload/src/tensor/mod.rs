//! A layer's real inputs, weights and outputs, in NumPy's `.npy` format.

mod array;
mod element;
mod header;
mod quantise;

use std::path::Path;

use header::python_tuple;
use pebblesim_spec::Word;

use crate::Error;

pub use array::{Array, is_archive_name, read_arrays, write_archive};

/// Reads the array of an `.npy` file, or of an `.npz` file that has just one.
pub fn read_array(path: &Path) -> Result<Array, Error> {
    let only: Result<[_; 1], _> = read_arrays(path)?.try_into();
    only.map(|[(_, array)]| array).map_err(|all| {
        Error::file(path, format!("it holds {} arrays, and must hold one", all.len()))
    })
}

/// The same for a layer's tensor, which may leave out those dimensions of `shape` that are 1.
pub fn read_tensor(path: &Path, shape: [u64; 4]) -> Result<Array, Error> {
    let array = read_array(path)?;
    if drops_only_units(array.shape(), shape) {
        return Ok(array);
    }
    let (found, expected) = (python_tuple(array.shape()), python_tuple(&shape));
    let sizes = |shape: &[u64]| {
        let mut sizes: Vec<_> = shape.iter().copied().filter(|&size| size != 1).collect();
        sizes.sort_unstable();
        sizes
    };
    let is_permuted = sizes(array.shape()) == sizes(&shape);
    let hint =
        if is_permuted { "; transpose it, so that channels come before positions" } else { "" };
    Err(Error::file(path, format!("the shape is {found}, but {expected} is expected{hint}")))
}

impl Array {
    /// Integers are raw words. A float `x` becomes `x * 2^frac_bits`, rounded to the nearest word
    /// with ties to even. NaN and values that do not fit 16 bits are errors.
    pub fn to_words(&self, frac_bits: u8) -> Result<Vec<Word>, String> {
        quantise::to_words(self, self.is_float().then_some(frac_bits))
    }

    /// `floats`, in C order, as `float32`.
    pub fn of_floats(shape: [u64; 4], floats: &[f32]) -> Result<Self, Error> {
        Self::new("f4", shape.into(), floats.iter().flat_map(|float| float.to_le_bytes()).collect())
    }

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
        Self::of_floats(shape, &Vec::from_iter(words.iter().map(|&word| f32::from(word) * step)))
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
