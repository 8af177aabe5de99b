//! Shares one tile among the PE rows: the block's shape and the kernel's slices.

use pebblesim_spec::{Architecture, Axis};

use crate::cycles::array::{Pace, Slice};
use crate::objective::Prices;

/// Rows and columns.
pub(crate) type Size = (u64, u64);

/// The parts of `kernel` of at most `limit` taps that keep the order of the terms: whole rows, or
/// part of one row. Each divides the kernel, so that all parts are alike. The largest is first.
pub(crate) fn kernel_parts(kernel: Size, limit: u64) -> Vec<Size> {
    let divisors =
        |of: u64, most: u64| (1..=most.min(of)).rev().filter(move |n| of.is_multiple_of(*n));
    let whole_rows = divisors(kernel.0, limit / kernel.1).map(|rows| (rows, kernel.1));
    whole_rows.chain(divisors(kernel.1, limit.min(kernel.1 - 1)).map(|taps| (1, taps))).collect()
}

/// A way to compute one iteration of a tile.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    pub outputs: Size,
    pub slice: Size,
    pub pace: Pace,
    /// The price of its traffic on chip and its MACs.
    pub on_chip: f64,
}

impl Block {
    fn new(slice: &Slice, on_chip: f64) -> Self {
        Self { outputs: slice.block.into(), slice: slice.taps.into(), pace: slice.pace(), on_chip }
    }
}

/// May give a block's and a slice's IGBuf reads for one image, in place of an estimate.
pub(crate) trait Reads: FnMut(Size, Size) -> Option<f64> {}
impl<F: FnMut(Size, Size) -> Option<f64>> Reads for F {}

/// What stays the same while tiles vary.
pub(crate) struct BlockSearch<'a> {
    pub architecture: &'a Architecture,
    pub prices: &'a Prices,
    pub rows: Axis,
    pub columns: Axis,
    pub channels: u64,
    pub slices: Vec<Size>,
}

impl BlockSearch<'_> {
    pub fn slots(&self) -> u64 {
        self.channels.div_ceil(self.architecture.pe_columns)
    }

    /// For each height, the narrowest block that leaves enough PE rows. Wider ones only waste.
    pub fn shapes(&self, images: u64, tile: Size) -> impl Iterator<Item = Size> + use<> {
        let rows_per_image = self.architecture.pe_rows / images;
        (tile.0.div_ceil(rows_per_image)..=tile.0).map(move |height| {
            let line_blocks = rows_per_image / tile.0.div_ceil(height);
            (height, tile.1.div_ceil(line_blocks))
        })
    }

    /// Those of [`Self::shapes`] that fit the LRegs.
    fn fitting_shapes(&self, images: u64, tile: Size) -> impl Iterator<Item = Size> {
        let most_outputs = self.architecture.lregs / self.slots();
        let shapes = self.shapes(images, tile).take_while(move |block| block.0 <= most_outputs);
        shapes.filter(move |block| block.0 * block.1 <= most_outputs)
    }

    /// Each slice of a block that fits a segment.
    fn slices_of(&self, images: u64, tile: Size, block: Size) -> impl Iterator<Item = Slice<'_>> {
        self.slices.iter().filter_map(move |&taps| self.slice(images, tile, block, taps))
    }

    /// The best for the array alone.
    pub fn best(&self, images: u64, tile: Size, mut reads: impl Reads) -> Option<Block> {
        let cycles_of_an_output = self.rows.kernel * self.columns.kernel * self.slots();
        let mut best: Option<Block> = None;
        let mut to_beat = f64::INFINITY;
        for shape in self.fitting_shapes(images, tile) {
            if self.prices.cycle * (shape.0 * shape.1 * cycles_of_an_output) as f64 >= to_beat {
                continue;
            }
            for slice in self.slices_of(images, tile, shape) {
                let on_chip = self.on_chip(&slice, images, &mut reads);
                let cost_at = |cycles| on_chip + self.prices.cycle * self.count(&slice) * cycles;
                if cost_at(slice.least_cycles() as f64) >= to_beat {
                    continue;
                }
                let block = Block::new(&slice, on_chip);
                if cost_at(block.pace.period) < to_beat {
                    to_beat = cost_at(block.pace.period);
                    best = Some(block);
                }
            }
        }
        best
    }

    pub fn all(&self, images: u64, tile: Size, mut reads: impl Reads) -> Vec<Block> {
        let shapes = self.fitting_shapes(images, tile);
        let slices = shapes.flat_map(|shape| self.slices_of(images, tile, shape));
        slices.map(|slice| Block::new(&slice, self.on_chip(&slice, images, &mut reads))).collect()
    }

    /// The slices of the whole kernel.
    fn count(&self, slice: &Slice) -> f64 {
        (self.rows.kernel * self.columns.kernel / (slice.taps[0] * slice.taps[1])) as f64
    }

    /// `None` if its window does not fit a segment.
    fn slice(&self, images: u64, tile: Size, block: Size, taps: Size) -> Option<Slice<'_>> {
        let axes = [&self.rows, &self.columns];
        Slice::new(
            self.architecture,
            axes,
            self.channels,
            images,
            tile.into(),
            block.into(),
            taps.into(),
        )
    }

    /// The price of an iteration without its cycles.
    fn on_chip(&self, slice: &Slice, images: u64, reads: &mut impl Reads) -> f64 {
        let count = self.count(slice);
        let reads = reads(slice.block.into(), slice.taps.into()).map(|reads| images as f64 * reads);
        let [height, width] = slice.window;
        let active_rows = slice.lines * slice.line_blocks;
        let reads = reads.unwrap_or(count * (height * slice.lines * slice.line_span) as f64);
        let greg_writes = active_rows * height * width * self.architecture.segment_copies();
        let macs = active_rows * slice.block[0] * slice.block[1] * self.channels;
        self.prices.igbuf_read * reads
            + self.prices.greg_write * count * greg_writes as f64
            + self.prices.mac * (self.rows.kernel * self.columns.kernel * macs) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernel_parts_keep_the_order_of_terms() {
        assert_eq!(kernel_parts((3, 3), 64), [(3, 3), (1, 3), (1, 1)]);
        assert_eq!(kernel_parts((4, 6), 12), [(2, 6), (1, 6), (1, 3), (1, 2), (1, 1)]);
        assert_eq!(kernel_parts((1, 12544), 8), [(1, 8), (1, 7), (1, 4), (1, 2), (1, 1)]);
        assert_eq!(kernel_parts((2, 1), 8), [(2, 1), (1, 1)]);
    }
}
