//! The paper's quadruple, and the limits that it can break.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The size of a tile: the paper's b, z, y and x. It reads and prints as `B,Z,Y,X`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Tiling {
    pub images: u64,
    pub channels: u64,
    pub rows: u64,
    pub columns: u64,
}

impl FromStr for Tiling {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sizes: Result<Vec<u64>, _> =
            text.split([',', 'x']).map(|size| size.trim().parse()).collect();
        match sizes.as_deref() {
            Ok(&[images, channels, rows, columns]) => Ok(Self { images, channels, rows, columns }),
            _ => Err("expected four sizes as IMAGES,CHANNELS,ROWS,COLUMNS, like 1,64,16,28".into()),
        }
    }
}

impl fmt::Display for Tiling {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{},{},{},{}", self.images, self.channels, self.rows, self.columns)
    }
}

/// The limit that a forced tiling breaks.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum TilingError {
    #[error("a tile cannot have a size of 0")]
    Zero,
    #[error("{channels} channels do not fit a GReg row of {limit} words")]
    GregRow { channels: u64, limit: u64 },
    #[error("each of {images} images needs a PE row, and there are {limit}")]
    PeRows { images: u64, limit: u64 },
    #[error("each PE would need {needed} LRegs, and has {limit}")]
    Lregs { needed: u64, limit: u64 },
    #[error("the tile's inputs take {needed} words, and the IGBuf has {limit}")]
    Igbuf { needed: u64, limit: u64 },
    #[error("no block that fits the LRegs has a window that fits a GReg segment of {limit} words")]
    Segment { limit: u64 },
}
