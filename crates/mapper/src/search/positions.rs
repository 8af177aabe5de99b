//! The exhaustive search over images, rows and columns for a tile of given channels.

use std::rc::Rc;

use pebblesim_spec::{Architecture, Axis, AxisTiling, Layer, Region, Stretch};
use rustc_hash::FxHashMap;

use super::block::{Block, BlockSearch, Shape, kernel_parts};
use super::cut::{Cut, Part};
use super::goal::Mapper;
use super::waits::Waits;
use crate::objective::Prices;
use crate::traffic::bursts::Bursts;
use crate::traffic::predict::igbuf_reads;
use crate::{Tiling, TilingError};

/// The regions of one channel tile, and the price of one iteration of each of their tiles.
#[derive(Clone)]
pub(crate) struct Regions {
    pub regions: Vec<Region>,
    pub cost: f64,
}

/// The cuts of both axes for one way to fetch the kernel.
struct Fetch {
    taps: Shape,
    rows: Rc<[Cut]>,
    columns: Rc<[Cut]>,
}

pub(crate) struct Search<'a> {
    architecture: &'a Architecture,
    prices: Prices,
    bursts: Option<Bursts>,
    batch: u64,
    in_channels: u64,
    rows: Axis,
    columns: Axis,
    forced: Option<Tiling>,
    fetches: Vec<Fetch>,
}

/// What was worked out for one channel tile and one fetch.
#[derive(Default)]
struct Cache {
    /// By images, tile and, where it matters, the first output.
    blocks: FxHashMap<(u64, Shape, Shape), Option<Block>>,
    /// By axis, first output, tile, block and slice.
    igbuf_reads: FxHashMap<(bool, [u64; 4]), f64>,
}

impl<'a> Search<'a> {
    /// A `forced` tiling must not be larger than the layer.
    pub fn new(mapper: &Mapper<'a>, layer: &Layer, rows: Axis, forced: Option<Tiling>) -> Self {
        let (architecture, bursts) = (mapper.architecture, mapper.bursts(layer));
        let prices = mapper
            .objective
            .prices(architecture, bursts.map_or(0.0, |_| mapper.words_per_cycle.recip()));
        let (columns, igbuf) = (layer.columns, architecture.igbuf_words);
        let mut made = FxHashMap::<_, Rc<[Cut]>>::default();
        let mut cuts = |is_rows: bool, fetch: u64, forced: Option<u64>| {
            let axis = if is_rows { rows } else { columns };
            let most = axis.output().min(architecture.pe_rows * architecture.lregs);
            let tiles = forced.map_or(1..=most, |tile| tile..=tile);
            let fitting =
                tiles.take_while(|&tile| forced.is_some() || axis.span(tile, fetch) <= igbuf);
            let make = || Cut::each(fitting, axis, fetch, is_rows, bursts.as_ref()).into();
            made.entry((is_rows, fetch)).or_insert_with(make).clone()
        };
        // Even a kernel that fits whole can do better in parts, which leave room for a larger tile.
        let fetches = kernel_parts((rows.kernel, columns.kernel), igbuf)
            .into_iter()
            .map(|taps| Fetch {
                taps,
                rows: cuts(true, taps.0, forced.map(|tiling| tiling.rows)),
                columns: cuts(false, taps.1, forced.map(|tiling| tiling.columns)),
            })
            .collect();
        let (batch, in_channels) = (layer.batch, layer.group_in_channels());
        Self { architecture, prices, bursts, batch, in_channels, rows, columns, forced, fetches }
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

    /// The cheapest regions that hold all images and positions, for one tile of `channels`.
    pub fn best(&self, channels: u64) -> Option<Regions> {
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

        let mut best: Option<Regions> = None;
        for fetch in &self.fetches {
            let blocks = self.block_search(channels, fetch.taps);
            let mut cache = Cache::default();
            for images in image_counts.clone() {
                let most_outputs = pe_rows / images * (lregs / slots);
                let image_tiles = self.batch.div_ceil(images) as f64;
                for rows in fetch.rows.iter().take_while(|cut| cut.tile <= most_outputs) {
                    let widest = most_outputs / rows.tile;
                    let fitting = fetch.columns.partition_point(|cut| cut.tile <= widest);
                    for columns in fetch.columns[..fitting].iter().rev() {
                        // A lower bound spares most candidates the search for their blocks.
                        let lines = self.batch as f64 * rows.reads;
                        let weights =
                            image_tiles * rows.tiles * columns.tiles * taps * channels as f64;
                        let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
                        let least = |reads: f64| {
                            self.prices.dram_word * lines * reads
                                + self.dram_cost(0.0, weights)
                                + least_on_chip
                        };
                        // Narrower tiles only read the weights more often.
                        if least(columns.least_reads) >= to_beat {
                            break;
                        }
                        if least(columns.reads) >= to_beat
                            || Self::igbuf_words(images, rows, columns) > igbuf_words
                        {
                            continue;
                        }
                        let found = self.price(&blocks, &mut cache, images, rows, columns);
                        best = found.filter(|found| found.cost < to_beat).or(best);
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
        cache: &mut Cache,
        images: u64,
        rows: &Cut,
        columns: &Cut,
    ) -> Option<Regions> {
        let channels = Stretch { first: 0, tile: blocks.channels, tiles: 1 };
        let mut priced = Regions { regions: Vec::new(), cost: 0.0 };
        for images in Stretch::split(self.batch, images) {
            for rows in &rows.parts {
                for columns in &columns.parts {
                    let block =
                        self.block(blocks, cache, images.tile, [rows.tiling, columns.tiling])?;
                    let region = Region {
                        images,
                        channels,
                        rows: AxisTiling {
                            block: block.outputs.0,
                            slice: block.slice.0,
                            ..rows.tiling
                        },
                        columns: AxisTiling {
                            block: block.outputs.1,
                            slice: block.slice.1,
                            ..columns.tiling
                        },
                    };
                    priced.cost += self.region_cost(&region, &block, [rows, columns]);
                    priced.regions.push(region);
                }
            }
        }
        Some(priced)
    }

    fn block(
        &self,
        blocks: &BlockSearch<'_>,
        cache: &mut Cache,
        images: u64,
        axes: [AxisTiling; 2],
    ) -> Option<Block> {
        let [rows, columns] = axes.map(|axis| axis.outputs);
        let is_exact = self.prices.exact_igbuf_reads;
        let mut reads = |is_rows: bool, block: u64, slice: u64| {
            let tiling = AxisTiling { block, slice, ..axes[usize::from(!is_rows)] };
            let key = (is_rows, [tiling.outputs.first, tiling.outputs.tile, block, slice]);
            let count = || igbuf_reads(&tiling, is_rows) as f64 / tiling.outputs.tiles as f64;
            *cache.igbuf_reads.entry(key).or_insert_with(count)
        };
        let reads = |block: Shape, slice: Shape| {
            is_exact.then(|| reads(true, block.0, slice.0) * reads(false, block.1, slice.1))
        };
        let tile = (rows.tile, columns.tile);
        let first = if is_exact { (rows.first, columns.first) } else { (0, 0) };
        *cache
            .blocks
            .entry((images, tile, first))
            .or_insert_with(|| blocks.best(images, tile, reads))
    }

    /// The price of one iteration of each of a region's tiles.
    fn region_cost(&self, region: &Region, block: &Block, [rows, columns]: [&Part; 2]) -> f64 {
        let (prices, tiles) = (&self.prices, region.spatial_tiles() as f64);
        let lines = region.images.size() as f64 * rows.fetched;
        let inputs = lines * columns.fetched;
        let weights = tiles * (region.taps() * region.channels.tile) as f64;
        let mut cost = self.dram_cost(inputs, weights);
        let mut loaded = inputs + weights;
        let mut stored = 0.0;
        if let Some(bursts) = &self.bursts {
            let moved = bursts.region(region, [rows.bursts, columns.bursts], rows.fetched);
            cost += prices.dram_word * (moved.iter().sum::<f64>() - loaded);
            loaded = moved[0] + moved[1];
            stored = moved[2];
        }
        // The input channel carries one request a cycle, however short.
        let requests = lines * (region.columns.outputs.tiles * region.columns.fetches()) as f64;
        let load_cycles = requests.max(loaded * prices.cycles_per_word);
        cost = cost
            + tiles * block.cost
            + prices.cycle * (load_cycles - tiles * block.cycles).max(0.0);
        if prices.cycles_per_word > 0.0 {
            let waits =
                Waits { architecture: self.architecture, cycles_per_word: prices.cycles_per_word };
            let drain = (waits.drain(region) / self.in_channels as f64)
                .max(stored * prices.cycles_per_word / tiles);
            cost += prices.cycle * tiles * (drain + waits.late_inputs(region, inputs / tiles));
        }
        cost
    }

    /// The first limit that a forced tiling breaks, given that no regions fit.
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
