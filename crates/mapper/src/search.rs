//! The exhaustive search over images, rows and columns for a tile of given channels.

use pebblesim_spec::{Architecture, Axis, AxisTiling, Layer, Region, Stretch};
use rustc_hash::FxHashMap;

use crate::block::{Block, BlockSearch, Shape, kernel_parts};
use crate::objective::Prices;
use crate::overlap::{fetched_inputs, largest_fetch};
use crate::waits::Waits;
use crate::{Tiling, TilingError};

/// The regions of one channel tile, and the price of one iteration of each of their tiles.
#[derive(Clone)]
pub(crate) struct Cover {
    pub regions: Vec<Region>,
    pub cost: f64,
}

/// One axis cut into tiles of one size and an edge tile.
struct Cut {
    /// Each stretch, with the inputs that it fetches.
    parts: Vec<(AxisTiling, f64)>,
    tile: u64,
    tiles: f64,
    fetched: f64,
    largest_fetch: u64,
}

impl Cut {
    fn new(axis: Axis, tile: u64, fetch: u64) -> Self {
        let parts: Vec<_> = Stretch::split(axis.output(), tile)
            .map(|outputs| AxisTiling { axis, outputs, block: 1, fetch, slice: 1 })
            .map(|tiling| (tiling, fetched_inputs(&tiling) as f64))
            .collect();
        Self {
            tile,
            tiles: axis.output().div_ceil(tile) as f64,
            fetched: parts.iter().map(|part| part.1).sum(),
            largest_fetch: parts.iter().map(|part| largest_fetch(&part.0)).max().unwrap_or(0),
            parts,
        }
    }

    /// The IGBuf never holds padding, but the controller's positions have only so many bits.
    fn span(&self) -> u64 {
        self.parts[0].0.fetch_span()
    }
}

/// The cuts of both axes for one way to fetch the kernel.
struct Fetch {
    taps: Shape,
    rows: Vec<Cut>,
    columns: Vec<Cut>,
}

pub(crate) struct Search<'a> {
    architecture: &'a Architecture,
    prices: Prices,
    batch: u64,
    in_channels: u64,
    rows: Axis,
    columns: Axis,
    forced: Option<Tiling>,
    fetches: Vec<Fetch>,
}

type BlockCache = FxHashMap<(u64, Shape), Option<Block>>;

impl<'a> Search<'a> {
    /// A `forced` tiling must not be larger than the layer.
    pub fn new(
        layer: &Layer,
        rows: Axis,
        architecture: &'a Architecture,
        prices: Prices,
        forced: Option<Tiling>,
    ) -> Self {
        let (columns, igbuf) = (layer.columns, architecture.igbuf_words);
        let kernel = (rows.kernel, columns.kernel);
        let window = rows.span(1, kernel.0).saturating_mul(columns.span(1, kernel.1));
        let splits_kernel = window > architecture.greg_segment_words.min(igbuf);
        let shapes = if splits_kernel { kernel_parts(kernel, igbuf) } else { vec![kernel] };
        let cuts = |axis: Axis, fetch: u64, forced: Option<u64>| -> Vec<Cut> {
            let most = axis.output().min(architecture.pe_rows * architecture.lregs);
            let fitting = (1..=most).take_while(|&tile| axis.span(tile, fetch) <= igbuf);
            let tiles: Vec<u64> = forced.map_or_else(|| fitting.collect(), |tile| vec![tile]);
            tiles.into_iter().map(|tile| Cut::new(axis, tile, fetch)).collect()
        };
        let fetches = shapes
            .into_iter()
            .map(|taps| Fetch {
                taps,
                rows: cuts(rows, taps.0, forced.map(|tiling| tiling.rows)),
                columns: cuts(columns, taps.1, forced.map(|tiling| tiling.columns)),
            })
            .collect();
        let (batch, in_channels) = (layer.batch, layer.group_in_channels());
        Self { architecture, prices, batch, in_channels, rows, columns, forced, fetches }
    }

    fn block_search(&self, channels: u64, fetch: Shape) -> BlockSearch<'_> {
        BlockSearch {
            architecture: self.architecture,
            prices: &self.prices,
            rows: self.rows,
            columns: self.columns,
            channels,
            slices: kernel_parts(fetch, self.architecture.greg_segment_words),
        }
    }

    fn igbuf_words(images: u64, rows: &Cut, columns: &Cut) -> u64 {
        let held = images.saturating_mul(rows.largest_fetch).saturating_mul(columns.largest_fetch);
        held.max(rows.span()).max(columns.span())
    }

    /// The cheapest cover of all images and positions for one tile of `channels`.
    pub fn cover(&self, channels: u64) -> Option<Cover> {
        let Architecture { pe_rows, pe_columns, lregs, igbuf_words, .. } = *self.architecture;
        let slots = channels.div_ceil(pe_columns);
        let taps = (self.rows.kernel * self.columns.kernel) as f64;
        let outputs = (self.batch * self.rows.output() * self.columns.output()) as f64;
        let least_on_chip = outputs
            * taps
            * (self.prices.cycle * slots as f64 / pe_rows as f64
                + self.prices.mac * channels as f64);
        let image_counts =
            self.forced.map_or(1..=self.batch.min(pe_rows), |tiling| tiling.images..=tiling.images);

        let mut best: Option<Cover> = None;
        for fetch in &self.fetches {
            let blocks = self.block_search(channels, fetch.taps);
            let mut cache = BlockCache::default();
            for images in image_counts.clone() {
                let most_outputs = pe_rows / images * (lregs / slots);
                let image_tiles = self.batch.div_ceil(images) as f64;
                for rows in fetch.rows.iter().take_while(|cut| cut.tile <= most_outputs) {
                    let widest = most_outputs / rows.tile;
                    let fitting = fetch.columns.partition_point(|cut| cut.tile <= widest);
                    for columns in fetch.columns[..fitting].iter().rev() {
                        // A lower bound spares most candidates the search for their blocks.
                        let inputs = self.batch as f64 * rows.fetched * columns.fetched;
                        let weights =
                            image_tiles * rows.tiles * columns.tiles * taps * channels as f64;
                        let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
                        if self.dram_cost(inputs, weights) + least_on_chip >= to_beat
                            || Self::igbuf_words(images, rows, columns) > igbuf_words
                        {
                            continue;
                        }
                        let cover = self.price(&blocks, &mut cache, images, rows, columns);
                        best = cover.filter(|cover| cover.cost < to_beat).or(best);
                    }
                }
            }
        }
        best
    }

    fn dram_cost(&self, inputs: f64, weights: f64) -> f64 {
        self.prices.input_word * inputs + self.prices.weight_word * weights
    }

    /// Gives each kind of edge tile its own block, so that all PE rows stay busy.
    fn price(
        &self,
        blocks: &BlockSearch<'_>,
        cache: &mut BlockCache,
        images: u64,
        rows: &Cut,
        columns: &Cut,
    ) -> Option<Cover> {
        let channels = Stretch { first: 0, tile: blocks.channels, tiles: 1 };
        let mut cover = Cover { regions: Vec::new(), cost: 0.0 };
        for images in Stretch::split(self.batch, images) {
            for &(rows, fetched_rows) in &rows.parts {
                for &(columns, fetched_columns) in &columns.parts {
                    let tile = (rows.outputs.tile, columns.outputs.tile);
                    let search = || blocks.best(images.tile, tile);
                    let block = (*cache.entry((images.tile, tile)).or_insert_with(search))?;
                    let region = Region {
                        images,
                        channels,
                        rows: AxisTiling { block: block.outputs.0, slice: block.slice.0, ..rows },
                        columns: AxisTiling {
                            block: block.outputs.1,
                            slice: block.slice.1,
                            ..columns
                        },
                    };
                    let tiles = region.spatial_tiles() as f64;
                    let inputs = images.size() as f64 * fetched_rows * fetched_columns;
                    let weights = tiles * (region.taps() * channels.tile) as f64;
                    // The input channel carries one burst a cycle, however short.
                    let bursts = images.size() as f64
                        * fetched_rows
                        * (columns.outputs.tiles * columns.fetches()) as f64;
                    let load_cycles = bursts.max((inputs + weights) * self.prices.cycles_per_word);
                    cover.cost += self.dram_cost(inputs, weights)
                        + tiles * block.cost
                        + self.prices.cycle * (load_cycles - tiles * block.cycles).max(0.0);
                    if self.prices.cycles_per_word > 0.0 {
                        let waits = Waits {
                            architecture: self.architecture,
                            cycles_per_word: self.prices.cycles_per_word,
                        };
                        let drain = waits.drain(&region) / self.in_channels as f64;
                        cover.cost += self.prices.cycle
                            * tiles
                            * (drain + waits.late_inputs(&region, inputs / tiles));
                    }
                    cover.regions.push(region);
                }
            }
        }
        Some(cover)
    }

    /// The first limit that a forced tiling breaks, given that it has no cover.
    pub fn broken_limit(&self, tiling: Tiling) -> TilingError {
        let Architecture { pe_rows, lregs, igbuf_words, greg_segment_words, .. } =
            *self.architecture;
        if tiling.images > pe_rows {
            return TilingError::PeRows { images: tiling.images, limit: pe_rows };
        }
        let blocks = self.block_search(tiling.channels, (1, 1));
        let shapes = blocks.shapes(tiling.images, (tiling.rows, tiling.columns));
        // Past this height, a block of any width is too large.
        let smallest = shapes.take(lregs as usize).map(|block| block.0 * block.1).min();
        let needed = smallest.unwrap_or(0) * blocks.slots();
        if needed > lregs {
            return TilingError::Lregs { needed, limit: lregs };
        }
        let windows = self.fetches.iter();
        let windows = windows.map(|f| Self::igbuf_words(tiling.images, &f.rows[0], &f.columns[0]));
        match windows.min() {
            Some(needed) if needed > igbuf_words => {
                TilingError::Igbuf { needed, limit: igbuf_words }
            }
            _ => TilingError::Segment { limit: greg_segment_words },
        }
    }
}
