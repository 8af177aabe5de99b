//! The tile sizes worth trying along one dimension.

use pebblesim_spec::Axis;

use crate::reach::{tiled_inputs, window_inputs};

/// Steps that the cuts of one spatial axis may take to count.
const MAX_STEPS: u64 = 1 << 23;

/// One tile size along a dimension, and what follows from it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub size: u64,
    pub tiles: u64,
    /// Inputs that one tile holds.
    pub window: u64,
    /// Inputs that all tiles read.
    pub reads: u64,
}

impl Cut {
    /// A cut of images or channels, where tiles share nothing.
    pub fn plain(total: u64, size: u64) -> Self {
        Self { size, tiles: total.div_ceil(size), window: size, reads: total }
    }

    pub fn spatial(axis: &Axis, size: u64) -> Self {
        let (window, reads) = (window_inputs(axis, size), tiled_inputs(axis, size));
        Self { window, reads, ..Self::plain(axis.output(), size) }
    }
}

/// The smallest size for each number of tiles, in rising order.
pub(super) fn even_sizes(total: u64) -> Vec<u64> {
    let next = |&size: &u64| (size < total).then(|| total.div_ceil(total.div_ceil(size) - 1));
    std::iter::successors(Some(1), next).collect()
}

/// The cuts of an axis that no smaller one matches, and whether none had to be left out.
pub(super) fn spatial_cuts(axis: &Axis) -> (Vec<Cut>, bool) {
    // Padding and dilation can favour an uneven cut, so try every size if there is time.
    let complete = axis.output() * axis.kernel <= MAX_STEPS;
    let mut sizes =
        if complete { (1..=axis.output()).collect() } else { even_sizes(axis.output()) };
    while sizes.len() as u64 * axis.kernel > MAX_STEPS {
        thin(&mut sizes);
    }
    let mut cuts: Vec<Cut> = Vec::new();
    for cut in sizes.into_iter().map(|size| Cut::spatial(axis, size)) {
        if cuts.last().is_none_or(|last| cut.tiles < last.tiles || cut.reads < last.reads) {
            cuts.push(cut);
        }
    }
    (cuts, complete)
}

/// Drops every second item, but keeps both ends.
pub(super) fn thin<T: Copy>(items: &mut Vec<T>) {
    let kept = |index: &usize| index.is_multiple_of(2) || index + 1 == items.len();
    *items = (0..items.len()).filter(kept).map(|index| items[index]).collect();
}
