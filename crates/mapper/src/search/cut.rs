//! The ways to cut one axis of a layer into tiles.

use std::ops::Range;

use pebblesim_spec::{Axis, AxisTiling, Stretch};

use crate::traffic::Part;
use crate::traffic::bursts::Bursts;
use crate::traffic::overlap::largest_fetch;

/// One axis cut into tiles of one size and an edge tile.
pub(crate) struct Cut {
    pub parts: Vec<Part>,
    pub tile: u64,
    pub tiles: f64,
    /// The least input words that the DRAM moves for each place on the other axis.
    pub reads: f64,
    /// The least of those among this cut and all with smaller tiles.
    pub least_reads: f64,
    pub largest_fetch: u64,
}

impl Cut {
    /// A cut of `outputs` for each of `tiles`, which must rise.
    pub fn each(
        tiles: impl Iterator<Item = u64>,
        axis: Axis,
        outputs: Range<u64>,
        fetch: u64,
        is_rows: bool,
        bursts: Option<&Bursts>,
    ) -> Vec<Self> {
        let size = outputs.end - outputs.start;
        let mut least_reads = f64::INFINITY;
        let cut = |tile: u64| {
            let part = |stretch: Stretch| {
                let outputs = Stretch { first: outputs.start + stretch.first, ..stretch };
                Part::new(AxisTiling { axis, outputs, block: 1, fetch, slice: 1 }, is_rows, bursts)
            };
            let parts: Vec<_> = Stretch::split(size, tile).map(part).collect();
            // Rows that are cut short waste part of their bursts, whatever the other axis does.
            let is_short = bursts.is_some() && !is_rows && tile < size;
            let reads = parts
                .iter()
                .map(|part| if is_short { part.bursts.reads.next } else { part.fetched })
                .sum();
            least_reads = least_reads.min(reads);
            Self {
                tile,
                tiles: size.div_ceil(tile) as f64,
                reads,
                least_reads,
                largest_fetch: parts
                    .iter()
                    .map(|part| largest_fetch(&part.tiling))
                    .max()
                    .unwrap_or(0),
                parts,
            }
        };
        tiles.map(cut).collect()
    }

    /// The IGBuf never holds padding, but the controller's positions have only so many bits.
    pub fn span(&self) -> u64 {
        self.parts[0].tiling.fetch_span()
    }
}
