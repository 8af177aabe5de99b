//! The exhaustive search over images, rows and columns for a tile of given channels.

use std::rc::Rc;

use pebblesim_spec::{Architecture, Axis, AxisTiling, Region, Stretch};
use rustc_hash::FxHashMap;

use super::block::{Block, BlockSearch, Reads, Size, kernel_parts};
use super::cut::Cut;
use super::floor::Floor;
use crate::cycles::Timing;
use crate::form::Walk;
use crate::mapper::Mapper;
use crate::objective::Prices;
use crate::traffic::Part;
use crate::traffic::predict::igbuf_reads;
use crate::{Tiling, TilingError};

/// A smaller gain than this is within what the model of cycles gets wrong.
const WORTH_A_CHANGE: f64 = 0.99;

/// Of tilings whose prices differ only by rounding, the first is kept.
const NO_TIE: f64 = 1.0 - 1e-14;

/// The price of a channel tile, in all groups.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub first: f64,
    /// Of each further one, which needs no descriptors of its own.
    pub further: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Regions {
    pub regions: Vec<Region>,
    pub cost: Cost,
}

impl Regions {
    fn add(&mut self, (region, cost): (Region, Cost)) {
        self.regions.push(region);
        self.cost.first += cost.first;
        self.cost.further += cost.further;
    }
}

/// By axis, first output, tile, block and slice.
type CountedReads = FxHashMap<(bool, [u64; 4]), f64>;

/// The cuts of both axes for one way to fetch the kernel.
struct Fetch {
    taps: Size,
    rows: Rc<[Cut]>,
    columns: Rc<[Cut]>,
}

pub(crate) struct Search<'a> {
    architecture: &'a Architecture,
    prices: Prices,
    timing: Timing<'a>,
    walk: &'a Walk<'a>,
    batch: u64,
    rows: Axis,
    columns: Axis,
    forced: Option<Tiling>,
    fetches: Vec<Fetch>,
}

/// What was worked out for one channel tile and one fetch.
#[derive(Default)]
struct Cache {
    /// By images, tile and, where it matters, the first output.
    blocks: FxHashMap<(u64, Size, Size), Option<Block>>,
    igbuf_reads: CountedReads,
}

impl<'a> Search<'a> {
    /// A `forced` tiling must not be larger than the layer.
    pub fn new(mapper: &Mapper<'a>, walk: &'a Walk, forced: Option<Tiling>) -> Self {
        let architecture = mapper.architecture;
        let timing = Timing::for_search(mapper, walk);
        let rows = walk.rows;
        let columns = walk.layer().columns;
        let igbuf = architecture.igbuf_words;
        let mut made = FxHashMap::<_, Rc<[Cut]>>::default();
        let mut cuts = |is_rows: bool, fetch: u64, forced: Option<u64>| {
            let axis = if is_rows { rows } else { columns };
            let outputs = if is_rows { walk.output_rows.clone() } else { 0..columns.output() };
            let most = (outputs.end - outputs.start).min(architecture.pe_rows * architecture.lregs);
            let tiles = forced.map_or(1..=most, |tile| tile..=tile);
            let fitting =
                tiles.take_while(|&tile| forced.is_some() || axis.span(tile, fetch) <= igbuf);
            let make = || Cut::each(fitting, axis, outputs, fetch, is_rows, timing.bursts()).into();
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
        let mut prices = mapper.prices();
        // A few tiles that move the same words can still differ much in their drains and start-ups.
        prices.ignores_waits &= !walk.is_small();
        let batch = walk.layer().batch;
        Self { architecture, prices, timing, walk, batch, rows, columns, forced, fetches }
    }

    fn block_search(&self, channels: u64, fetch: Size) -> BlockSearch<'_> {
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

    /// The outputs of one block of each tile, if no block were larger than its share of the tile.
    fn least_block_outputs(&self, images: u64, rows: &Cut, columns: &Cut) -> u64 {
        let mut outputs = 0;
        for images in Stretch::split(self.batch, images) {
            let pe_rows = self.architecture.pe_rows / images.tile;
            for rows in rows.parts.iter().map(|part| part.tiling.outputs) {
                for columns in columns.parts.iter().map(|part| part.tiling.outputs) {
                    let tiles = images.tiles * rows.tiles * columns.tiles;
                    outputs += tiles * (rows.tile * columns.tile).div_ceil(pe_rows);
                }
            }
        }
        outputs
    }

    /// The cheapest regions that hold all images and positions, for one tile of `channels`.
    /// It gives up on any that cost more than `most`.
    pub fn best(&self, channels: u64, most: f64) -> Option<Regions> {
        let Architecture { pe_rows, pe_columns, lregs, igbuf_words, .. } = *self.architecture;
        let slots = channels.div_ceil(pe_columns);
        let floor = Floor::new(self.architecture, &self.prices, &self.timing, self.walk, channels);
        let image_counts =
            self.forced.map_or(1..=self.batch.min(pe_rows), |tiling| tiling.images..=tiling.images);

        // All channel tiles of this size share their descriptors.
        let sharing = (self.walk.channels / channels) as f64;
        let shared_cost =
            |it: &Regions| it.cost.further + (it.cost.first - it.cost.further) / sharing;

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
                        let tiles = image_tiles * rows.tiles * columns.tiles;
                        let to_beat = best.as_ref().map_or(most, shared_cost) * NO_TIE;
                        let least = |reads: f64| floor.cost(lines * reads, tiles);
                        // Narrower tiles only read the weights more often.
                        if least(columns.least_reads) >= to_beat {
                            break;
                        }
                        if least(columns.reads) >= to_beat
                            || Self::igbuf_words(images, rows, columns) > igbuf_words
                        {
                            continue;
                        }
                        let outputs = self.least_block_outputs(images, rows, columns) as f64;
                        if floor.cost_with(lines * columns.reads, tiles, outputs) >= to_beat {
                            continue;
                        }
                        let found = self.price(&blocks, &mut cache, images, rows, columns);
                        best = found.filter(|found| shared_cost(found) < to_beat).or(best);
                    }
                }
            }
        }
        best.map(|best| self.with_better_blocks(&best))
    }

    /// A block that is slower in the array can free the IGBuf sooner, and so wait less for DRAM.
    /// That is too costly to work out for every tile, so only those that won try all their blocks.
    fn with_better_blocks(&self, found: &Regions) -> Regions {
        let mut better = Regions::default();
        for region in &found.regions {
            let Region { images, channels, rows, columns } = *region;
            let blocks = self.block_search(channels.tile, (rows.fetch, columns.fetch));
            let parts = self.timing.parts(region);
            let mut counted = FxHashMap::default();
            let tile = (rows.outputs.tile, columns.outputs.tile);
            let all = blocks.all(images.tile, tile, self.reads(&mut counted, [rows, columns]));
            let price = |block| self.price_region(images, channels, [&parts[0], &parts[1]], block);
            let all: Vec<_> = all.iter().map(price).collect();
            let known = all.iter().find(|it| it.0 == *region).expect("it was one of them");
            let least = all.iter().fold(known, |least, it| {
                if it.1.first < WORTH_A_CHANGE * least.1.first { it } else { least }
            });
            better.add(*least);
        }
        better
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
        let mut priced = Regions::default();
        for images in Stretch::split(self.batch, images) {
            for rows in &rows.parts {
                for columns in &columns.parts {
                    let block =
                        self.block(blocks, cache, images.tile, [rows.tiling, columns.tiling])?;
                    priced.add(self.price_region(images, channels, [rows, columns], &block));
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
        let tile = (rows.tile, columns.tile);
        let first =
            if self.prices.exact_igbuf_reads { (rows.first, columns.first) } else { (0, 0) };
        let best = || blocks.best(images, tile, self.reads(&mut cache.igbuf_reads, axes));
        *cache.blocks.entry((images, tile, first)).or_insert_with(best)
    }

    fn reads(&self, counted: &mut CountedReads, axes: [AxisTiling; 2]) -> impl Reads {
        let mut along = move |is_rows: bool, block: u64, slice: u64| {
            let tiling = AxisTiling { block, slice, ..axes[usize::from(!is_rows)] };
            let key = (is_rows, [tiling.outputs.first, tiling.outputs.tile, block, slice]);
            let count = || igbuf_reads(&tiling, is_rows) as f64 / tiling.outputs.tiles as f64;
            *counted.entry(key).or_insert_with(count)
        };
        let is_exact = self.prices.exact_igbuf_reads;
        move |block: Size, slice: Size| {
            is_exact.then(|| along(true, block.0, slice.0) * along(false, block.1, slice.1))
        }
    }

    fn price_region(
        &self,
        images: Stretch,
        channels: Stretch,
        parts: [&Part; 2],
        block: &Block,
    ) -> (Region, Cost) {
        let rows = AxisTiling { block: block.outputs.0, slice: block.slice.0, ..parts[0].tiling };
        let columns =
            AxisTiling { block: block.outputs.1, slice: block.slice.1, ..parts[1].tiling };
        let region = Region { images, channels, rows, columns };
        let prices = &self.prices;
        let layer = self.walk.layer();
        let traffic = self.timing.traffic(&region, parts);
        let [each, alone] = if prices.ignores_waits {
            [block.pace.working(&region, traffic.windows); 2]
        } else {
            let cycles = self.timing.tile(&region, &block.pace, &traffic);
            [cycles.each.total(), cycles.alone]
        };
        let [inputs, weights, _] = traffic.words;
        let beyond_loads = traffic.moved.iter().sum::<f64>() - inputs - weights;
        let tile = prices.input_word * inputs
            + prices.weight_word * weights
            + prices.dram_word * beyond_loads
            + prices.cycle * each
            + layer.group_in_channels() as f64 * block.on_chip;
        let further = tile * (layer.groups * region.spatial_tiles()) as f64;
        let first = further + prices.cycle * (alone - each);
        (region, Cost { first, further })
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
