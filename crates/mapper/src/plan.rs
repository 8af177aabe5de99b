//! A layer's tiling.

use pebblesim_spec::{Counters, Region};

use crate::Tiling;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    /// They cover the output once. The first has the full tile, and the rest are its edges.
    pub regions: Vec<Region>,
    /// The counters that the tiling decides; see [`pebblesim_spec::Counter::is_predictable`].
    pub predicted: Counters,
}

impl Plan {
    /// The size of the full tile.
    pub fn tiling(&self) -> Tiling {
        let Region { images, channels, rows, columns } = self.regions[0];
        Tiling {
            images: images.tile,
            channels: channels.tile,
            rows: rows.outputs.tile,
            columns: columns.outputs.tile,
        }
    }
}
