//! NumPy's integer and float types.

use crate::error::excerpt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Element {
    kind: Kind,
    /// In bytes.
    pub size: usize,
}

impl Element {
    /// Reads a type string such as `<f4`, and passes over its byte order.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (kind, size) = match text.strip_prefix(['<', '>', '|', '=']).unwrap_or(text).as_bytes()
        {
            [b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, size),
            [b'u', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Unsigned, size),
            [b'b', size @ b'1'] => (Kind::Bool, size),
            [b'f', size @ (b'2' | b'4' | b'8')] => (Kind::Float, size),
            _ => {
                let text = excerpt(text);
                return Err(format!(
                    "the type is {text}, not an integer or float of up to 64 bits"
                ));
            }
        };
        Ok(Self { kind, size: usize::from(size - b'0') })
    }

    /// The type string, without its byte order.
    pub fn code(&self) -> String {
        let letter = match self.kind {
            Kind::Bool => 'b',
            Kind::Signed => 'i',
            Kind::Unsigned => 'u',
            Kind::Float => 'f',
        };
        format!("{letter}{}", self.size)
    }

    pub fn is_float(&self) -> bool {
        self.kind == Kind::Float
    }

    /// The value of one little-endian element, exact for all but integers far too large for a word.
    pub fn value(&self, bytes: &[u8]) -> f64 {
        let bits = bytes.iter().rfold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
        let unused_bits = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Signed, _) => ((bits << unused_bits).cast_signed() >> unused_bits) as f64,
            (Kind::Unsigned | Kind::Bool, _) => bits as f64,
            (Kind::Float, 2) => half_precision(bits as u16),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }
}

fn half_precision(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), bits & 0x3ff);
    let magnitude = match (exponent, fraction) {
        (0, _) => f64::from(fraction) * 2_f64.powi(-24),
        (31, 0) => f64::INFINITY,
        (31, _) => f64::NAN,
        _ => f64::from(fraction | 0x400) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
