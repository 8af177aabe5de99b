//! Chooses the channel tile, and joins the regions of a layer.

use pebblesim_spec::{Architecture, Axis, Counters, Layer, Region, Stretch};
use rustc_hash::FxHashMap;

use crate::predict::predict;
use crate::search::{Cover, Search};
use crate::{Objective, Tiling, TilingError};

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

fn walked_rows(layer: &Layer) -> Axis {
    let (rows, skip) = (layer.rows, row_skip(layer));
    if skip == 1 {
        return rows;
    }
    let input = rows.input.div_ceil(skip);
    Axis { input, stride: 1, pad_after: rows.output() - input, ..rows }
}

/// Finds the tiling of a valid layer that is best for `objective`, or completes a `forced` one.
/// A forced tile larger than the layer is cut down to it. Only a forced tiling can fail.
pub fn plan(
    layer: &Layer,
    architecture: &Architecture,
    objective: Objective,
    forced: Option<Tiling>,
) -> Result<Plan, TilingError> {
    let Architecture { pe_columns, greg_row_words, lregs, .. } = *architecture;
    let out_channels = layer.group_out_channels();
    let forced = forced.map(|tiling| Tiling {
        images: tiling.images.min(layer.batch),
        channels: tiling.channels.min(out_channels),
        rows: tiling.rows.min(layer.rows.output()),
        columns: tiling.columns.min(layer.columns.output()),
    });
    let channel_tiles: Vec<u64> = match forced {
        Some(Tiling { images: 0, .. } | Tiling { channels: 0, .. })
        | Some(Tiling { rows: 0, .. } | Tiling { columns: 0, .. }) => {
            return Err(TilingError::Zero);
        }
        Some(Tiling { channels, .. }) if channels > greg_row_words => {
            return Err(TilingError::GregRow { channels, limit: greg_row_words });
        }
        Some(tiling) => vec![tiling.channels],
        // A tile that leaves columns idle costs the cycles of the next full one, and reuses less.
        None => (1..=architecture.slots().min(lregs).min(out_channels.div_ceil(pe_columns)))
            .map(|slots| (slots * pe_columns).min(out_channels))
            .collect(),
    };

    let prices = objective.prices(architecture);
    let search = Search::new(layer, walked_rows(layer), architecture, prices, forced);
    let mut covers: FxHashMap<u64, Option<Cover>> = FxHashMap::default();
    // The last channel tile is searched apart: with fewer channels it can hold more positions.
    let complete = |tile: u64| {
        let mut whole = Cover { regions: Vec::new(), cost: 0.0 };
        for channels in Stretch::split(out_channels, tile) {
            let cover = covers.entry(channels.tile).or_insert_with(|| search.cover(channels.tile));
            let cover = cover.as_ref()?;
            whole.cost += cover.cost * channels.tiles as f64;
            whole.regions.extend(cover.regions.iter().map(|&region| Region { channels, ..region }));
        }
        Some(whole)
    };
    let best =
        channel_tiles.into_iter().filter_map(complete).min_by(|a, b| a.cost.total_cmp(&b.cost));

    let smallest = Tiling { images: 1, channels: 1, rows: 1, columns: 1 };
    let regions = best.ok_or_else(|| search.broken_limit(forced.unwrap_or(smallest)))?.regions;
    let predicted = regions.iter().map(|region| predict(layer, architecture, region)).sum();
    Ok(Plan { regions, predicted })
}
