//! The types of a tensor's elements, by ONNX's and NumPy's names.

use std::fmt;
use std::ops::RangeInclusive;

use crate::Fallible;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Float16,
    Float32,
    Float64,
    Int8,
    Int16,
    Int32,
    Int64,
    Uint8,
    Uint16,
    Uint32,
    Uint64,
    Bool,
    /// Strings, which may only pass between nodes.
    Text,
}

/// In the enum's order: each with its number in ONNX, its code in NumPy, and its name.
const NAMES: [(Element, i64, &str, &str); 13] = [
    (Element::Float16, 10, "f2", "float16"),
    (Element::Float32, 1, "f4", "float32"),
    (Element::Float64, 11, "f8", "float64"),
    (Element::Int8, 3, "i1", "int8"),
    (Element::Int16, 5, "i2", "int16"),
    (Element::Int32, 6, "i4", "int32"),
    (Element::Int64, 7, "i8", "int64"),
    (Element::Uint8, 2, "u1", "uint8"),
    (Element::Uint16, 4, "u2", "uint16"),
    (Element::Uint32, 12, "u4", "uint32"),
    (Element::Uint64, 13, "u8", "uint64"),
    (Element::Bool, 9, "b1", "bool"),
    (Element::Text, 8, "O8", "string"),
];

impl Element {
    pub fn of_onnx(number: i64) -> Fallible<Self> {
        let found = NAMES.iter().find(|names| names.1 == number).map(|names| names.0);
        found.ok_or_else(|| format!("ONNX's element type {number} is not supported"))
    }

    pub fn of_numpy(code: &str) -> Fallible<Self> {
        let found = NAMES.iter().find(|names| names.2 == code).map(|names| names.0);
        found.ok_or_else(|| format!("NumPy's type {code} is not supported"))
    }

    pub fn numpy_code(self) -> &'static str {
        NAMES[self as usize].2
    }

    pub fn bytes(self) -> usize {
        usize::from(self.numpy_code().as_bytes()[1] - b'0')
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float16 | Self::Float32 | Self::Float64)
    }

    /// The type in which the host keeps it.
    pub fn widened(self) -> Self {
        if self == Self::Float16 { Self::Float32 } else { self }
    }

    fn is_signed(self) -> bool {
        matches!(self, Self::Int8 | Self::Int16 | Self::Int32 | Self::Int64)
    }

    /// The values of a type that is no float.
    pub fn range(self) -> RangeInclusive<i128> {
        let values = 1 << (8 * self.bytes());
        match self {
            Self::Bool => 0..=1,
            _ if self.is_signed() => -values / 2..=values / 2 - 1,
            _ => 0..=values - 1,
        }
    }

    /// What a type that is no float keeps of an integer.
    #[inline]
    pub fn wrap(self, integer: i128) -> i128 {
        match self {
            Self::Bool => (integer != 0).into(),
            Self::Int8 => (integer as i8).into(),
            Self::Int16 => (integer as i16).into(),
            Self::Int32 => (integer as i32).into(),
            Self::Uint8 => (integer as u8).into(),
            Self::Uint16 => (integer as u16).into(),
            Self::Uint32 => (integer as u32).into(),
            Self::Uint64 => (integer as u64).into(),
            _ => (integer as i64).into(),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(NAMES[*self as usize].3)
    }
}
