//! A price that no tiling of some channels can go below, given how much it reads.

use pebblesim_spec::{Architecture, Resampling};

use crate::cycles::Timing;
use crate::form::Walk;
use crate::objective::Prices;

/// All of it is for one channel tile, in all groups.
pub(super) struct Floor<'a> {
    prices: &'a Prices,
    cycles_per_word: f64,
    iterations: f64,
    /// The weights that each tile reads.
    tile_weights: f64,
    /// The words that all tiles write.
    results: f64,
    /// The outputs of a channel that each PE row has if all are equally busy, and the cycles of one.
    even_share: f64,
    output_cycles: f64,
    /// The cycles of the drain.
    draining: f64,
    macs: f64,
}

impl<'a> Floor<'a> {
    pub fn new(
        architecture: &Architecture,
        prices: &'a Prices,
        timing: &Timing,
        walk: &Walk,
        channels: u64,
    ) -> Self {
        let Architecture { pe_rows, pe_columns, beat_words, .. } = *architecture;
        let iterations = walk.layer().in_channels as f64;
        let passes = iterations * walk.taps() as f64;
        let positions = (walk.layer().groups * walk.positions()) as f64;
        let is_pooled = walk.layer().resampling() == Resampling::Largest;
        let slots = channels.div_ceil(pe_columns) as f64;
        let pages = channels.div_ceil(beat_words.min(pe_columns)) as f64;
        Self {
            prices,
            cycles_per_word: timing.cycles_per_word(),
            iterations,
            tile_weights: passes * channels as f64,
            results: if is_pooled { positions } else { positions * channels as f64 },
            even_share: walk.positions() as f64 / pe_rows as f64,
            output_cycles: passes * slots,
            draining: positions * pages,
            macs: passes * walk.positions() as f64 * channels as f64,
        }
    }

    /// For `tiles` that together read `reads` words of each input channel.
    pub fn cost(&self, reads: f64, tiles: f64) -> f64 {
        self.cost_with(reads, tiles, self.even_share)
    }

    /// The same if their blocks, one of each tile, have at least `block_outputs` together.
    pub fn cost_with(&self, reads: f64, tiles: f64, block_outputs: f64) -> f64 {
        let (prices, working) = (self.prices, self.output_cycles * block_outputs);
        let words = self.iterations * reads + self.results;
        let weights = tiles * self.tile_weights;
        let bus = (words + weights) * self.cycles_per_word;
        let cycles = if prices.ignores_waits { working } else { bus.max(working + self.draining) };
        prices.dram_word * words
            + prices.weight_word * weights
            + prices.mac * self.macs
            + prices.cycle * cycles
    }
}
