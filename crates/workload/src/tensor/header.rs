//! The header of a `.npy` file: a magic string, a length, and a Python dictionary of three keys.

use std::fmt::Display;
use std::io::{self, Read, Write};

use super::element::Element;
use crate::error::excerpt;

const MAGIC: &[u8] = b"\x93NUMPY";

/// Far above what NumPy writes for an array of numbers.
const MAX_LENGTH: usize = 1 << 16;

pub struct Header {
    pub element: Element,
    pub shape: Vec<u64>,
    pub is_big_endian: bool,
    pub is_fortran_order: bool,
}

impl Header {
    pub fn read(file: &mut impl Read) -> Result<Self, String> {
        let mut next = |count: usize| {
            let mut bytes = vec![0; count];
            file.read_exact(&mut bytes).map(|()| bytes).map_err(|cause| match cause.kind() {
                io::ErrorKind::UnexpectedEof => "the file ends inside its .npy header".to_owned(),
                _ => cause.to_string(),
            })
        };
        match next(MAGIC.len())?.as_slice() {
            MAGIC => {}
            [b'P', b'K', ..] => {
                return Err(
                    "this is an archive such as .npz; save one array with numpy.save".into()
                );
            }
            _ => return Err("this is not a .npy file; write it with numpy.save".into()),
        }
        let length = match next(2)?[0] {
            1 => next(2)?,
            2 | 3 => next(4)?,
            version => return Err(format!("version {version} of the .npy format is unknown")),
        };
        let length = length.iter().rfold(0, |sum, &byte| sum << 8 | usize::from(byte));
        if length > MAX_LENGTH {
            return Err(format!("the .npy header is damaged: it claims {length} bytes"));
        }
        Self::parse(&String::from_utf8_lossy(&next(length)?))
    }

    fn parse(dictionary: &str) -> Result<Self, String> {
        let dictionary = dictionary.replace('"', "'").replace(char::is_whitespace, "");
        let damaged = |key| format!("the .npy header has no valid {key}: {}", excerpt(&dictionary));
        let after = |start| dictionary.split_once(start).map(|(_, rest)| rest);
        let between = |start, end| Some(after(start)?.split_once(end)?.0);

        if after("'descr':[").is_some() {
            return Err("the array holds records, and must hold integers or floats".to_owned());
        }
        let code = between("'descr':'", '\'').ok_or_else(|| damaged("type"))?;
        let element = Element::parse(code)?;
        let is_fortran_order = match after("'fortran_order':") {
            Some(rest) if rest.starts_with("True") => true,
            Some(rest) if rest.starts_with("False") => false,
            _ => return Err(damaged("order")),
        };
        // Python 2 wrote sizes as 224L.
        let parse_size = |size: &str| size.trim_end_matches('L').parse().ok();
        let shape = between("'shape':(", ')')
            .and_then(|sizes| sizes.split_terminator(',').map(parse_size).collect())
            .ok_or_else(|| damaged("shape"))?;
        Ok(Self { element, shape, is_big_endian: code.starts_with('>'), is_fortran_order })
    }

    /// Where a file in Fortran order keeps the element that is number `index` in C order.
    pub fn stored_position(&self, mut index: usize) -> usize {
        self.shape.iter().rfold(0, |position, &size| {
            let coordinate = index % size as usize;
            index /= size as usize;
            position * size as usize + coordinate
        })
    }
}

/// Writes a version 1.0 header for C order.
pub fn write(writer: &mut impl Write, element_type: &str, shape: &[u64]) -> io::Result<()> {
    let shape = python_tuple(shape);
    let dictionary =
        format!("{{'descr': '{element_type}', 'fortran_order': False, 'shape': {shape}, }}");
    // The format aligns the data to 64 bytes.
    let preamble = MAGIC.len() + 4;
    let length = (preamble + dictionary.len() + 1).next_multiple_of(64) - preamble;
    writer.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(writer, "{dictionary:width$}", width = length - 1)
}

/// A shape or an index as NumPy shows it.
pub fn python_tuple(numbers: &[impl Display]) -> String {
    match numbers {
        [only] => format!("({only},)"),
        _ => {
            format!("({})", numbers.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
        }
    }
}
