//! A price that no tiling of some channels can go below, given how much it reads.

use pebblesim_spec::Architecture;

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
    outputs: f64,
    /// The cycles of the MACs with every PE row busy, and those of the drain.
    working: f64,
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
        let outputs = positions * channels as f64;
        let slots = channels.div_ceil(pe_columns) as f64;
        let pages = channels.div_ceil(beat_words.min(pe_columns)) as f64;
        Self {
            prices,
            cycles_per_word: timing.cycles_per_word(),
            iterations,
            tile_weights: passes * channels as f64,
            outputs,
            working: passes * walk.positions() as f64 * slots / pe_rows as f64,
            draining: positions * pages,
            macs: passes * walk.positions() as f64 * channels as f64,
        }
    }

    /// For `tiles` that together read `reads` words of each input channel.
    pub fn cost(&self, reads: f64, tiles: f64) -> f64 {
        let prices = self.prices;
        let words = self.iterations * reads + self.outputs;
        let weights = tiles * self.tile_weights;
        let bus = (words + weights) * self.cycles_per_word;
        let cycles =
            if prices.ignores_waits { self.working } else { bus.max(self.working + self.draining) };
        prices.dram_word * words
            + prices.weight_word * weights
            + prices.mac * self.macs
            + prices.cycle * cycles
    }
}
