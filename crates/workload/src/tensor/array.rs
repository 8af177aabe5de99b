//! Arrays of any shape, in `.npy` files and `.npz` archives.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::coordinates;
use super::element::Element;
use super::header::{self, Header, python_tuple};
use crate::Error;
use crate::error::excerpt;

/// A NumPy array of numbers, in C order and little-endian whatever its file had.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Array {
    element: Element,
    shape: Vec<u64>,
    bytes: Vec<u8>,
}

impl Array {
    /// `element_type` is NumPy's code, such as `f4`, and `bytes` are little-endian.
    pub fn new(element_type: &str, shape: Vec<u64>, bytes: Vec<u8>) -> Result<Self, Error> {
        let element = Element::parse(element_type).map_err(Error::Option)?;
        if byte_count(&element, &shape) != bytes.len() as u64 {
            let (count, shape) = (bytes.len(), python_tuple(&shape));
            return Err(Error::Option(format!("{count} bytes do not fill shape {shape}")));
        }
        Ok(Self { element, shape, bytes })
    }

    /// NumPy's code for the elements: `f2` to `f8`, `i1` to `i8`, `u1` to `u8`, or `b1`.
    pub fn element_type(&self) -> String {
        self.element.code()
    }

    pub fn is_float(&self) -> bool {
        self.element.is_float()
    }

    pub fn shape(&self) -> &[u64] {
        &self.shape
    }

    /// The elements as they are stored.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The elements as numbers, exact but for integers beyond 2^53.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.bytes.chunks_exact(self.element.size).map(|bytes| self.element.value(bytes))
    }

    /// One of [`Self::values`]. It panics past the last.
    pub fn value(&self, index: usize) -> f64 {
        self.element.value(&self.bytes[index * self.element.size..][..self.element.size])
    }

    /// How many values `is_bad` finds, and the first one's value and index, for a message.
    pub fn describe(&self, is_bad: impl Fn(f64) -> bool) -> Option<String> {
        let mut bad = (0..).zip(self.values()).filter(|&(_, value)| is_bad(value));
        let (position, value) = bad.next()?;
        let (count, total) = (1 + bad.count(), self.values().len());
        let shape: Vec<_> = self.shape.iter().map(|&size| size as i64).collect();
        let index = python_tuple(&coordinates(position, &shape));
        let value = if value.abs() < 1e15 { format!("{value}") } else { format!("{value:e}") };
        Some(format!(
            "found {count} bad of {total} values, the first being {value} at index {index}"
        ))
    }

    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        let order = if self.element.size == 1 { '|' } else { '<' };
        header::write(&mut writer, &format!("{order}{}", self.element.code()), &self.shape)?;
        writer.write_all(&self.bytes)
    }

    /// Reads the data that follows `header`.
    fn read(header: &Header, file: impl Read) -> Result<Self, String> {
        // The buffer grows with what the file really holds, whatever the header claims.
        let (size, length) = (header.element.size, byte_count(&header.element, &header.shape));
        let mut bytes = Vec::new();
        let read = file.take(length.saturating_add(1)).read_to_end(&mut bytes);
        let found = read.map_err(|cause| cause.to_string())? as u64;
        if found != length {
            let found = if found > length { "more".to_owned() } else { format!("only {found}") };
            return Err(format!("the header promises {length} bytes, and {found} follow it"));
        }
        if header.is_fortran_order {
            let stored = |index| &bytes[header.stored_position(index) * size..][..size];
            bytes = (0..bytes.len() / size).flat_map(stored).copied().collect();
        }
        if header.is_big_endian {
            bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
        Ok(Self { element: header.element, shape: header.shape.clone(), bytes })
    }
}

fn byte_count(element: &Element, shape: &[u64]) -> u64 {
    shape.iter().fold(element.size as u64, |product, &n| product.saturating_mul(n))
}

/// Reads the named arrays of an `.npz` file, or the one of a `.npy` file, whose name is empty.
pub fn read_arrays(path: &Path) -> Result<Vec<(String, Array)>, Error> {
    let mut file = BufReader::new(File::open(path).map_err(|cause| Error::io(path, cause))?);
    let is_archive = file.fill_buf().map_err(|cause| Error::io(path, cause))?.starts_with(b"PK");
    let arrays = match is_archive {
        true => read_archive(file),
        false => read_whole(file).map(|array| vec![(String::new(), array)]),
    };
    arrays.map_err(|cause| Error::file(path, cause))
}

fn read_whole(mut file: impl Read) -> Result<Array, String> {
    Array::read(&Header::read(&mut file)?, file)
}

fn read_archive(file: impl Read + Seek) -> Result<Vec<(String, Array)>, String> {
    let damaged = |cause| format!("this is not an .npz file, or is cut short or damaged ({cause})");
    let mut archive = ZipArchive::new(file).map_err(damaged)?;
    let mut arrays = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let name = member.name().strip_suffix(".npy").unwrap_or(member.name()).to_owned();
        let array = read_whole(member).map_err(|cause| format!("{}: {cause}", excerpt(&name)))?;
        arrays.push((name, array));
    }
    Ok(arrays)
}

/// Whether a file to be written asks for an archive by its name.
pub fn is_archive_name(path: &Path) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case("npz"))
}

/// Writes an `.npz` file, as `numpy.savez` does.
pub fn write_archive(mut writer: impl Write, arrays: &[(String, Array)]) -> io::Result<()> {
    // It is put together in memory, since a pipe cannot seek.
    let mut archive = ZipWriter::new(io::Cursor::new(Vec::new()));
    for (name, array) in arrays {
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(array.bytes.len() >= 1 << 31);
        archive.start_file(format!("{name}.npy"), options)?;
        array.write(&mut archive)?;
    }
    writer.write_all(archive.finish()?.get_ref())
}
