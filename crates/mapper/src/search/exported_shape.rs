//! Whether release 003e7f6 kept a 1 x 1 convolution in its own shape, or laid it out as a product.
//!
//! Firmware depends on that layout, so it must not follow the model of cycles as that improves. The
//! release chose by the cost and the rough cycles of each form's best tiling. This file keeps those
//! two measures, for kernels of one tap and the balanced objective. No tiling that runs comes from it.

use pebblesim_spec::{Architecture, Region, Stretch, WORD_BYTES};
use rustc_hash::FxHashMap;

use super::channels::channel_tiles;
use super::cut::Cut;
use crate::Mapper;
use crate::form::{Form, Walk};
use crate::traffic::bursts::Bursts;
use crate::traffic::{Part, TileTraffic};

const AS_GOOD: f64 = 1.02;
const FIRST_READ_CYCLES: f64 = 50.0;
const IGBUF_READ_PRICE: f64 = 0.01;

pub(super) fn keeps_its_shape(mapper: &Mapper, written: &Form, product: &Form) -> bool {
    let measure = |form: &Form| Search::new(mapper, &form.walks()[0]).cost_and_cycles();
    let (Some(written), Some(product)) = (measure(written), measure(product)) else { return true };
    (AS_GOOD.recip()..=AS_GOOD).contains(&(written.1 / product.1))
        && written.0 <= AS_GOOD * product.0
}

/// What some tiles add up to. The cost is that of one input channel, and the rest of one group.
#[derive(Clone, Copy, Default)]
struct Sums {
    cost: f64,
    compute: f64,
    words: f64,
    requests: f64,
    drains: f64,
    descriptors: f64,
}

impl Sums {
    /// Channel tiles of one size share their descriptors.
    fn add(&mut self, other: Self, times: u64) {
        let times = times as f64;
        self.cost += times * other.cost;
        self.compute += times * other.compute;
        self.words += times * other.words;
        self.requests += times * other.requests;
        self.drains += times * other.drains;
        self.descriptors += other.descriptors;
    }
}

/// Of one iteration of a tile.
#[derive(Clone, Copy)]
struct Block {
    cost: f64,
    cycles: f64,
    compute: f64,
}

struct Search<'a> {
    architecture: &'a Architecture,
    walk: &'a Walk<'a>,
    bursts: Option<Bursts>,
    cycles_per_word: f64,
    cycle_price: f64,
    rows: Vec<Cut>,
    columns: Vec<Cut>,
}

impl<'a> Search<'a> {
    fn new(mapper: &Mapper<'a>, walk: &'a Walk) -> Self {
        let architecture = mapper.architecture;
        let bursts = mapper.burst_words().map(|words| Bursts::new(walk, words, None));
        let most = (architecture.pe_rows * architecture.lregs).min(architecture.igbuf_words);
        let [rows, columns] =
            [(walk.rows, true), (walk.layer().columns, false)].map(|(axis, is_rows)| {
                let size = axis.output();
                Cut::each(1..=size.min(most), axis, 0..size, 1, is_rows, bursts.as_ref())
            });
        let cycles_per_word = mapper.words_per_cycle.recip();
        let cycle_price = 1.5 * architecture.pes() as f64 / 256.0;
        Self { architecture, walk, bursts, cycles_per_word, cycle_price, rows, columns }
    }

    fn cost_and_cycles(&self) -> Option<(f64, f64)> {
        let mut searched = FxHashMap::default();
        let complete = |tile: u64| {
            let mut sums = Sums::default();
            for Stretch { tile, tiles, .. } in Stretch::split(self.walk.channels, tile) {
                sums.add((*searched.entry(tile).or_insert_with(|| self.best(tile)))?, tiles);
            }
            Some(sums)
        };
        let all = channel_tiles(self.walk, self.architecture).into_iter().filter_map(complete);
        let best = all.min_by(|a, b| a.cost.total_cmp(&b.cost))?;

        let layer = self.walk.layer();
        let groups = layer.groups as f64;
        let burst = self.bursts.map_or(1, |bursts| bursts.words) * WORD_BYTES;
        let bytes =
            ((groups * best.words * WORD_BYTES as f64).round() as u64).next_multiple_of(burst);
        let loads = (bytes / WORD_BYTES).saturating_sub(layer.output_words()) as f64;
        let busiest = (groups * best.compute.max(best.requests)).max(loads * self.cycles_per_word);
        let cycles = busiest + groups * best.drains + FIRST_READ_CYCLES * best.descriptors;
        Some((best.cost * layer.in_channels as f64, cycles))
    }

    fn best(&self, channels: u64) -> Option<Sums> {
        let Architecture { pe_rows, pe_columns, lregs, igbuf_words, .. } = *self.architecture;
        let batch = self.walk.layer().batch;
        let slots = channels.div_ceil(pe_columns);
        let least_on_chip =
            self.walk.positions() as f64 * (self.cycle_price * slots as f64 / pe_rows as f64);
        let mut blocks = FxHashMap::default();
        let mut best: Option<Sums> = None;
        for images in 1..=batch.min(pe_rows) {
            let most_outputs = pe_rows / images * (lregs / slots);
            for rows in self.rows.iter().take_while(|cut| cut.tile <= most_outputs) {
                let fitting =
                    self.columns.partition_point(|cut| cut.tile <= most_outputs / rows.tile);
                for columns in self.columns[..fitting].iter().rev() {
                    let tiles = batch.div_ceil(images) as f64 * rows.tiles * columns.tiles;
                    let least = |reads: f64| {
                        batch as f64 * rows.reads * reads + tiles * channels as f64 + least_on_chip
                    };
                    let to_beat = best.map_or(f64::INFINITY, |best| best.cost);
                    if least(columns.least_reads) >= to_beat {
                        break;
                    }
                    if least(columns.reads) < to_beat
                        && images * rows.tile * columns.tile <= igbuf_words
                    {
                        let found = self.tiling(&mut blocks, images, channels, [rows, columns]);
                        best = found.filter(|found| found.cost < to_beat).or(best);
                    }
                }
            }
        }
        best
    }

    fn tiling(
        &self,
        blocks: &mut FxHashMap<[u64; 3], Option<Block>>,
        images: u64,
        channels: u64,
        [rows, columns]: [&Cut; 2],
    ) -> Option<Sums> {
        let mut sums = Sums::default();
        for images in Stretch::split(self.walk.layer().batch, images) {
            for rows in &rows.parts {
                for columns in &columns.parts {
                    let tile = [images.tile, rows.tiling.outputs.tile, columns.tiling.outputs.tile];
                    let block =
                        (*blocks.entry(tile).or_insert_with(|| self.block(channels, tile)))?;
                    let channels = Stretch { first: 0, tile: channels, tiles: 1 };
                    let region =
                        Region { images, channels, rows: rows.tiling, columns: columns.tiling };
                    sums.add(self.region(&region, block, [rows, columns]), 1);
                }
            }
        }
        Some(sums)
    }

    fn block(&self, channels: u64, [images, rows, columns]: [u64; 3]) -> Option<Block> {
        let Architecture { pe_rows, pe_columns, lregs, igbuf_read_words, .. } = *self.architecture;
        let segment = self.architecture.greg_segment_words;
        let slots = channels.div_ceil(pe_columns);
        let rows_per_image = pe_rows / images;
        let block = |height: u64| {
            let width = columns.div_ceil(rows_per_image / rows.div_ceil(height));
            if height * width > segment.min(lregs / slots) {
                return None;
            }
            let lines = images * rows.div_ceil(height);
            let line_span = columns.next_multiple_of(width);
            let row_cycles = lines * line_span.div_ceil(igbuf_read_words);
            let pass = height * width * slots;
            let late_rows = height.saturating_sub((segment - height * width) / width);
            let late = if late_rows == 0 { 0 } else { late_rows * row_cycles + 3 };
            let stalled = pass + late.saturating_sub(pass - pass / height);
            let cycles = stalled.max(height * row_cycles + 2) as f64;
            let reads = (height * lines * line_span) as f64;
            let cost = self.cycle_price * cycles + IGBUF_READ_PRICE * reads;
            Some(Block { cost, cycles, compute: pass as f64 })
        };
        (rows.div_ceil(rows_per_image)..=rows)
            .filter_map(block)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn region(&self, region: &Region, block: Block, parts: [&Part; 2]) -> Sums {
        let in_channels = self.walk.layer().group_in_channels();
        let iterations = in_channels as f64;
        let tiles = region.spatial_tiles() as f64;
        let traffic = TileTraffic::new(region, in_channels, parts, self.bursts.as_ref());
        let [inputs, weights, outputs] = traffic.moved;
        let lines = (region.images.tile * region.rows.outputs.tile) as f64;
        let drain = self.drain(region);
        // The ideal DRAM's outputs and waits were not priced.
        let (words, cycles_per_word, draining) = match self.bursts {
            Some(_) => {
                let draining = drain.max(outputs * self.cycles_per_word);
                (inputs + weights + outputs, self.cycles_per_word, draining)
            }
            None => (inputs + weights, 0.0, 0.0),
        };
        let loading = lines.max((inputs + weights) / iterations * cycles_per_word);
        let waits = (loading - block.cycles).max(0.0) + draining / iterations;
        let beats = region.columns.outputs.tile.div_ceil(self.architecture.beat_words) as f64;
        Sums {
            cost: tiles * words / iterations
                + tiles * block.cost
                + self.cycle_price * tiles * waits,
            compute: tiles * iterations * block.compute,
            words: tiles * (inputs + weights + outputs),
            requests: tiles * iterations * lines * beats,
            drains: tiles * drain,
            descriptors: 1.0,
        }
    }

    fn drain(&self, region: &Region) -> f64 {
        let Architecture { beat_words, pe_columns, .. } = *self.architecture;
        let height = region.rows.outputs.tile;
        let width = region.columns.outputs.tile;
        let is_whole = width == region.columns.axis.output();
        let (runs, run) = if is_whole { (1, height * width) } else { (height, width) };
        let mut cycles = 0.0;
        for positions in Stretch::split(run, beat_words) {
            for channels in Stretch::split(region.channels.tile, beat_words.min(pe_columns)) {
                let dram = (positions.tile * channels.tile) as f64 * self.cycles_per_word;
                let page = dram.max(positions.tile.max(channels.tile) as f64);
                cycles += (positions.tiles * channels.tiles) as f64 * page;
            }
        }
        cycles * (runs * region.images.tile) as f64
    }
}
