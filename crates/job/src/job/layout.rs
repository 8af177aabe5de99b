//! How freely the mapper may lay a layer's tensors out in DRAM.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How a layer's input and output may lie in DRAM. A user's own tensors are always plain NCHW.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Layout {
    /// As the layer runs best: planes may be padded, and a matrix product reshaped.
    #[default]
    Auto,
    /// Plain NCHW.
    Nchw,
    /// What firmware has had from `export`: no padding, but a matrix product is reshaped.
    #[doc(hidden)]
    #[serde(skip)]
    Exported,
}

impl Layout {
    #[doc(hidden)]
    pub const NAMES: [&str; 2] = ["auto", "nchw"];
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "auto" => Ok(Self::Auto),
            "nchw" => Ok(Self::Nchw),
            _ => Err("expected auto or nchw".into()),
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Auto => "auto",
            Self::Nchw => "nchw",
            Self::Exported => "exported",
        })
    }
}
