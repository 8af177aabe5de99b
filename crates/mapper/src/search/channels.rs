//! Chooses the channel tile, and joins the regions of a layer.

use pebblesim_spec::{Architecture, Layer, Region, Stretch};
use rustc_hash::FxHashMap;

use super::goal::Mapper;
use super::positions::{Regions, Search};
use crate::plan::walked_rows;
use crate::traffic::predict::predict;
use crate::{Plan, Tiling, TilingError};

pub(crate) struct Planned {
    pub plan: Plan,
    /// By the objective, for the whole layer.
    pub cost: f64,
}

/// A layer with at most this many outputs in a group tries every channel tile.
const FEW_OUTPUTS: u64 = 1 << 16;

/// The channel tiles worth trying. More storage only ever adds to them.
fn channel_tiles(layer: &Layer, architecture: &Architecture) -> Vec<u64> {
    let (columns, channels) = (architecture.pe_columns, layer.group_out_channels());
    let slots = architecture.slots().min(architecture.lregs).min(channels.div_ceil(columns));
    let full = (1..=slots).map(|slots| (slots * columns).min(channels));
    let mut tiles: Vec<_> = full.clone().collect();
    if layer.output_words() / layer.groups <= FEW_OUTPUTS {
        tiles.extend((1..(slots * columns).min(channels)).filter(|tile| tile % columns != 0));
    } else {
        // Idle columns cost as many cycles as busy ones. They pay only where they hand channels to
        // idle columns of the last tile, which reads its weights less often.
        let spare = |tile: u64| (channels.next_multiple_of(columns) - channels) / (channels / tile);
        tiles.extend(
            full.filter(|&tile| tile < channels && spare(tile) > 0).map(|tile| tile - spare(tile)),
        );
    }
    tiles
}

pub(crate) fn search(mapper: &Mapper<'_>, layer: &Layer) -> Result<Planned, TilingError> {
    let (architecture, forced) = (mapper.architecture, mapper.tiling);
    let greg_row_words = architecture.greg_row_words;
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
        None => channel_tiles(layer, architecture),
    };

    let search = Search::new(mapper, layer, walked_rows(layer), forced);
    let mut searched: FxHashMap<u64, Option<Regions>> = FxHashMap::default();
    // The last channel tile is searched apart: with fewer channels it can hold more positions.
    let complete = |tile: u64| {
        let mut whole = Regions { regions: Vec::new(), cost: 0.0 };
        for channels in Stretch::split(out_channels, tile) {
            let best = searched.entry(channels.tile).or_insert_with(|| search.best(channels.tile));
            let best = best.as_ref()?;
            whole.cost += best.cost * channels.tiles as f64;
            whole.regions.extend(best.regions.iter().map(|&region| Region { channels, ..region }));
        }
        Some(whole)
    };
    let best =
        channel_tiles.into_iter().filter_map(complete).min_by(|a, b| a.cost.total_cmp(&b.cost));

    let smallest = Tiling { images: 1, channels: 1, rows: 1, columns: 1 };
    let Regions { regions, cost } =
        best.ok_or_else(|| search.broken_limit(forced.unwrap_or(smallest)))?;
    let predicted = regions.iter().map(|region| predict(layer, architecture, region)).sum();
    Ok(Planned { plan: Plan { regions, predicted }, cost: cost * layer.in_channels as f64 })
}
