//! How far an output may lie from the reference, for RTL whose arithmetic was changed on purpose.

use std::fmt;
use std::ops::Add;
use std::str::FromStr;

use pebblesim_spec::Word;
use serde::{Deserialize, Serialize};

/// The most by which an output may differ. It reads and prints as `--tolerance` does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub enum Tolerance {
    /// This many units of a word's last place.
    Units(u16),
    Any,
}

impl Tolerance {
    /// Whether `found` is near enough to `expected`.
    pub fn allows(self, found: Word, expected: Word) -> bool {
        Self::Units(found.abs_diff(expected)) <= self
    }
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "any" => Ok(Self::Any),
            _ => text.parse().map(Self::Units).map_err(|_| "expected 0 to 65535, or any".into()),
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Units(units) => write!(formatter, "{units}"),
            Self::Any => formatter.write_str("any"),
        }
    }
}

/// In a list or in results, a tolerance is a number or the string `any`.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected 0 to 65535, or \"any\"")]
enum Written {
    Number(u16),
    Text(String),
}

impl From<Tolerance> for Written {
    fn from(tolerance: Tolerance) -> Self {
        match tolerance {
            Tolerance::Units(units) => Self::Number(units),
            Tolerance::Any => Self::Text(tolerance.to_string()),
        }
    }
}

impl TryFrom<Written> for Tolerance {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        match written {
            Written::Number(units) => Ok(Self::Units(units)),
            Written::Text(text) => text.parse(),
        }
    }
}

/// How far some outputs lie from the reference's, as sums that can be added up over layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Deviation {
    pub tolerance: Tolerance,
    pub outputs: u64,
    pub largest_error: u16,
    pub errors: u64,
    pub squared_errors: u128,
    pub squared_references: u128,
}

impl Deviation {
    pub(crate) fn between(found: &[Word], expected: &[Word], tolerance: Tolerance) -> Self {
        let errors =
            || found.iter().zip(expected).map(|(found, expected)| found.abs_diff(*expected));
        let squared = |size: u16| u128::from(size).pow(2);
        Self {
            tolerance,
            outputs: found.len() as u64,
            largest_error: errors().max().unwrap_or(0),
            errors: errors().map(u64::from).sum(),
            squared_errors: errors().map(squared).sum(),
            squared_references: expected.iter().map(|word| squared(word.unsigned_abs())).sum(),
        }
    }
}

impl Add for Deviation {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            tolerance: self.tolerance.max(other.tolerance),
            outputs: self.outputs.saturating_add(other.outputs),
            largest_error: self.largest_error.max(other.largest_error),
            errors: self.errors.saturating_add(other.errors),
            squared_errors: self.squared_errors.saturating_add(other.squared_errors),
            squared_references: self.squared_references.saturating_add(other.squared_references),
        }
    }
}
