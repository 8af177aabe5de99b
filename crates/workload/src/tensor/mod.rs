//! A layer's real inputs, weights and outputs, in NumPy's `.npy` format.

mod element;
mod header;
mod quantise;

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use crate::Error;
use header::{Header, python_tuple};

/// A tensor as the accelerator holds it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tensor {
    /// The 16-bit words, in C order.
    pub words: Vec<i16>,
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

    // The buffer grows with what the file really holds, whatever the header claims.
    let size = header.element.size;
    let length = header.shape.iter().fold(size as u64, |product, &n| product.saturating_mul(n));
    let mut data = Vec::new();
    let read = file.take(length.saturating_add(1)).read_to_end(&mut data);
    let found = read.map_err(|cause| Error::io(path, cause))? as u64;
    if found != length {
        let found = if found > length { "more".to_owned() } else { format!("only {found}") };
        return Err(invalid(format!("the header promises {length} bytes, and {found} follow it")));
    }

    let values = (0..data.len() / size)
        .map(|index| header.element.value(&data[header.stored_position(index) * size..][..size]));
    let is_float = header.element.is_float();
    let words = quantise::to_words(values.clone(), is_float.then_some(frac_bits), &header.shape)
        .map_err(invalid)?;
    let vanished = values.zip(&words).filter(|&(value, &word)| value != 0.0 && word == 0).count();
    Ok(Tensor { words, is_float, vanished })
}

/// Writes `words`, in C order, as a `.npy` file: `int16` as they are, or with `float_frac_bits`
/// `float32` divided by `2^float_frac_bits`.
pub fn write_tensor(
    writer: impl Write,
    shape: [u64; 4],
    words: &[i16],
    float_frac_bits: Option<u8>,
) -> io::Result<()> {
    if shape.into_iter().try_fold(1, u64::checked_mul) != Some(words.len() as u64) {
        let cause = format!("{} words do not fill shape {}", words.len(), python_tuple(&shape));
        return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
    }
    let mut writer = BufWriter::new(writer);
    let step = float_frac_bits.map(|bits| 0.5_f32.powi(bits.into()));
    header::write(&mut writer, if step.is_some() { "<f4" } else { "<i2" }, &shape)?;
    for &word in words {
        match step {
            Some(step) => writer.write_all(&(f32::from(word) * step).to_le_bytes())?,
            None => writer.write_all(&word.to_le_bytes())?,
        }
    }
    writer.flush()
}

/// Whether `shape` is `expected` less some dimensions of size 1, which keeps the element order.
fn drops_only_units(shape: &[u64], expected: [u64; 4]) -> bool {
    let mut sizes = shape.iter().peekable();
    expected.iter().all(|size| sizes.next_if_eq(&size).is_some() || *size == 1)
        && sizes.next().is_none()
}
