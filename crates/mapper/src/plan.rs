//! A layer's tiling, and the input rows that the hardware walks for it.

use pebblesim_spec::{Axis, Counters, Layer, Region};

use crate::Tiling;

/// How a layer runs on an architecture.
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

/// Input rows between those that the hardware walks. A strided kernel of one row skips the rest.
pub(crate) fn row_skip(layer: &Layer) -> u64 {
    if layer.rows.kernel == 1 && layer.rows.pad_before == 0 { layer.rows.stride } else { 1 }
}

pub(crate) fn walked_rows(layer: &Layer) -> Axis {
    let (rows, skip) = (layer.rows, row_skip(layer));
    if skip == 1 {
        return rows;
    }
    let input = rows.input.div_ceil(skip);
    Axis { input, stride: 1, pad_after: rows.output() - input, ..rows }
}
