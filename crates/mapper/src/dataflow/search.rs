//! The memory and the traffic of a tiling, and the search for the best one.

use std::fmt;

use pebblesim_spec::{Axis, Layer};
use serde::Serialize;

use super::catalogue::{Dataflow, Extent, Resident};
use super::cuts::{Cut, even_sizes, spatial_cuts, thin};

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct DataflowResult {
    /// `proposed`, or a rival's name such as `InR-A`.
    pub name: &'static str,
    /// The memory that its smallest tile takes.
    pub least_memory_words: u64,
    /// Its best tiling, unless even the smallest does not fit.
    pub schedule: Option<Schedule>,
}

impl DataflowResult {
    /// All its DRAM traffic, if it fits.
    pub fn dram_words(&self) -> Option<u64> {
        self.schedule.map(|schedule| schedule.dram_words())
    }
}

/// Tilings that one dataflow may try. Beyond it, tile sizes are sampled.
const MAX_TILINGS: u64 = 1 << 20;

/// The size of a tile: the paper's b, z, k, y and x. It prints as `B,Z,K,Y,X`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct DataflowTiling {
    pub images: u64,
    /// Output channels, within a group.
    pub out_channels: u64,
    /// Input channels, within a group.
    pub in_channels: u64,
    pub rows: u64,
    pub columns: u64,
}

impl fmt::Display for DataflowTiling {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { images, out_channels, in_channels, rows, columns } = self;
        write!(formatter, "{images},{out_channels},{in_channels},{rows},{columns}")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Schedule {
    pub tiling: DataflowTiling,
    /// On-chip memory that it takes.
    pub memory_words: u64,
    pub input_words: u64,
    pub weight_words: u64,
    /// Outputs written, and partial sums written and read back.
    pub output_words: u64,
}

impl Schedule {
    /// All DRAM traffic.
    pub(crate) fn dram_words(&self) -> u64 {
        self.input_words + self.weight_words + self.output_words
    }
}

/// Cuts of the images, output channels, input channels, rows and columns.
type Tile = [Cut; 5];

/// No product here can overflow: each is at most twice the layer's MACs.
pub(super) struct Search<'a> {
    layer: &'a Layer,
    memory_words: u64,
    row_cuts: Vec<Cut>,
    column_cuts: Vec<Cut>,
    /// Whether every run so far covered all tilings.
    pub exhaustive: bool,
}

impl<'a> Search<'a> {
    pub fn new(layer: &'a Layer, memory_words: u64) -> Self {
        let (row_cuts, all_rows) = spatial_cuts(&layer.rows);
        let (column_cuts, all_columns) = spatial_cuts(&layer.columns);
        Self { layer, memory_words, row_cuts, column_cuts, exhaustive: all_rows && all_columns }
    }

    pub fn run(&mut self, dataflow: &Dataflow) -> DataflowResult {
        let mut cuts = self.cuts(dataflow);
        let smallest: Tile = cuts.each_ref().map(|cuts| cuts[0]);
        let footprint = |tile: &Tile| footprint(self.layer, dataflow.resident, tile);
        let fits = |tile: &Tile| footprint(tile) <= self.memory_words;
        let with = |mut tile: Tile, dimension: usize, cut: Cut| {
            tile[dimension] = cut;
            tile
        };
        for (dimension, cuts) in cuts.iter_mut().enumerate() {
            cuts.retain(|&cut| fits(&with(smallest, dimension, cut)));
        }

        // More channels in a tile never add traffic, so one kind is found by bisection.
        let bisected = if dataflow.resident == Resident::Outputs { 1 } else { 2 };
        let channels = std::mem::replace(&mut cuts[bisected], vec![smallest[bisected]]);
        // Thin the longest lists until the search is quick.
        while count_tilings(&cuts) > MAX_TILINGS {
            cuts.iter_mut().max_by_key(|cuts| cuts.len()).into_iter().for_each(thin);
            self.exhaustive = false;
        }
        let schedules = tiles(&cuts).filter_map(|tile| {
            let fitting = channels.partition_point(|&cut| fits(&with(tile, bisected, cut)));
            let tile = with(tile, bisected, *channels[..fitting].last()?);
            Some(schedule(self.layer, dataflow.resident, &tile))
        });
        DataflowResult {
            name: dataflow.name,
            least_memory_words: footprint(&smallest),
            schedule: schedules.min_by_key(|found| (found.dram_words(), found.memory_words)),
        }
    }

    /// The cuts that a dataflow allows along each dimension, in rising order.
    fn cuts(&self, dataflow: &Dataflow) -> [Vec<Cut>; 5] {
        let plain = |extent: Extent, total: u64| {
            let sizes = match extent {
                Extent::One => vec![1],
                Extent::Free => even_sizes(total),
                Extent::Whole => vec![total],
            };
            sizes.into_iter().map(|size| Cut::plain(total, size)).collect()
        };
        let spatial = |axis: &Axis, free: &[Cut]| match dataflow.plane {
            Extent::One => vec![Cut::spatial(axis, 1)],
            Extent::Free => free.to_vec(),
            Extent::Whole => vec![Cut::spatial(axis, axis.output())],
        };
        [
            plain(dataflow.images, self.layer.batch),
            plain(dataflow.out_channels, self.layer.group_out_channels()),
            plain(dataflow.in_channels, self.layer.group_in_channels()),
            spatial(&self.layer.rows, &self.row_cuts),
            spatial(&self.layer.columns, &self.column_cuts),
        ]
    }
}

fn count_tilings(cuts: &[Vec<Cut>; 5]) -> u64 {
    cuts.iter().fold(1, |count, cuts| count.saturating_mul(cuts.len() as u64))
}

fn tiles(cuts: &[Vec<Cut>; 5]) -> impl Iterator<Item = Tile> {
    (0..count_tilings(cuts) as usize).map(|mut index| {
        cuts.each_ref().map(|cuts| {
            let cut = cuts[index % cuts.len()];
            index /= cuts.len();
            cut
        })
    })
}

/// The resident tile, and the least that lets each streamed word be read once for it.
fn footprint(layer: &Layer, resident: Resident, tile: &Tile) -> u64 {
    let [images, out_channels, in_channels, rows, columns] = tile;
    let (z, k) = (out_channels.size, in_channels.size);
    let sums = images.size * rows.size * columns.size;
    let window = images.size * rows.window * columns.window;
    match resident {
        Resident::Outputs => z * sums + window + z,
        // Either the input channels stream past the sums, or the output channels past the inputs.
        Resident::Weights => z * k * layer.taps() + (z * sums + window).min(k * window + sums),
        Resident::Inputs => k * window + sums + 1,
    }
}

fn schedule(layer: &Layer, resident: Resident, tile: &Tile) -> Schedule {
    let [images, out_channels, in_channels, rows, columns] = tile;
    let input_sweeps = out_channels.tiles;
    let weight_sweeps = images.tiles * rows.tiles * columns.tiles;
    // A partial sum is written after each tile of input channels, and read back before the next.
    let output_sweeps = 2 * in_channels.tiles - 1;
    let [input_sweeps, weight_sweeps, output_sweeps] = match resident {
        Resident::Outputs => [input_sweeps, weight_sweeps, 1],
        Resident::Weights => [input_sweeps, 1, output_sweeps],
        Resident::Inputs => [1, weight_sweeps, output_sweeps],
    };
    Schedule {
        tiling: DataflowTiling {
            images: images.size,
            out_channels: out_channels.size,
            in_channels: in_channels.size,
            rows: rows.size,
            columns: columns.size,
        },
        memory_words: footprint(layer, resident, tile),
        input_words: input_sweeps * layer.batch * layer.in_channels * rows.reads * columns.reads,
        weight_words: weight_sweeps * layer.weight_words(),
        output_words: output_sweeps * layer.output_words(),
    }
}

#[cfg(test)]
mod tests {
    use super::super::catalogue::DATAFLOWS;
    use super::*;

    fn brute_force(layer: &Layer, dataflow: &Dataflow, memory_words: u64) -> Option<u64> {
        let sizes = |extent: Extent, total: u64| match extent {
            Extent::One => 1..=1,
            Extent::Free => 1..=total,
            Extent::Whole => total..=total,
        };
        let plain = |extent, total| sizes(extent, total).map(|n| Cut::plain(total, n)).collect();
        let spatial = |axis: &Axis| {
            sizes(dataflow.plane, axis.output()).map(|size| Cut::spatial(axis, size)).collect()
        };
        let cuts = [
            plain(dataflow.images, layer.batch),
            plain(dataflow.out_channels, layer.group_out_channels()),
            plain(dataflow.in_channels, layer.group_in_channels()),
            spatial(&layer.rows),
            spatial(&layer.columns),
        ];
        let all = tiles(&cuts).map(|tile| schedule(layer, dataflow.resident, &tile));
        all.filter(|found| found.memory_words <= memory_words).map(|found| found.dram_words()).min()
    }

    #[test]
    fn the_search_finds_what_trying_every_tiling_finds() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let [rows, columns] = [(); 2].map(|()| Axis {
                dilation: random.u64(1..3),
                pad_after: random.u64(0..4),
                ..Axis::new(random.u64(7..14), random.u64(1..5), random.u64(1..4), random.u64(0..4))
            });
            let groups = random.u64(1..3);
            let layer = Layer {
                batch: random.u64(1..5),
                groups,
                columns,
                ..Layer::square("", groups * random.u64(1..9), groups * random.u64(1..9), rows)
            };
            let most = 1 << random.u32(3..12);
            let memory_words = random.u64(1..most);
            let mut search = Search::new(&layer, memory_words);
            for dataflow in &DATAFLOWS {
                let expected = brute_force(&layer, dataflow, memory_words);
                let found = search.run(dataflow);
                assert_eq!(found.dram_words(), expected, "{} on {layer:?}", dataflow.name);
                assert_eq!(expected.is_some(), found.least_memory_words <= memory_words);
            }
            assert!(search.exhaustive);
        }
    }
}
