//! The rate at which a tile leaves the LRegs.

use pebblesim_spec::{Architecture, Region, Stretch};

/// Cycles from a tile's last MAC to the drain's first read, and back to the next tile's first MAC.
const AROUND: f64 = 4.0;

/// Both are in cycles.
pub(super) struct Drain {
    /// For how long the array waits for it.
    pub waiting: f64,
    /// For how long the last writes still leave after that.
    pub last_writes: f64,
}

/// A tile's outputs of one channel, as runs of words that lie side by side: how many, and how long.
fn runs(region: &Region, row_step: u64) -> (f64, u64) {
    let height = region.rows.outputs.tile;
    let width = region.columns.outputs.tile;
    let (runs, run) = if width == row_step { (1, height * width) } else { (height, width) };
    ((runs * region.images.tile) as f64, run)
}

/// The requests in which a tile's outputs leave.
pub(super) fn write_requests(architecture: &Architecture, region: &Region, row_step: u64) -> f64 {
    let (runs, run) = runs(region, row_step);
    runs * (run.div_ceil(architecture.beat_words) * region.channels.tile) as f64
}

/// A page of the output FIFO takes a cycle a position to fill, and at least a cycle a channel to
/// empty. The next page fills meanwhile.
pub(super) fn drain(
    architecture: &Architecture,
    region: &Region,
    row_step: u64,
    cycles_per_word: f64,
) -> Drain {
    let Architecture { beat_words, pe_columns, .. } = *architecture;
    let (runs, run) = runs(region, row_step);
    let full = run.min(beat_words) as f64;
    let last = ((run - 1) % beat_words + 1) as f64;
    let pages = run.div_ceil(beat_words) as f64;

    let mut cycles = 0.0;
    let mut all_pages = 0.0;
    let mut last_pages = [0.0; 2];
    for slots in Stretch::split(region.channels.tile, pe_columns) {
        for channels in Stretch::split(slots.tile, beat_words) {
            let empty =
                |positions: f64| channels.tile as f64 * (positions * cycles_per_word).max(1.0);
            let of_run = match pages > 1.0 {
                true => {
                    (pages - 2.0) * empty(full).max(full)
                        + empty(full).max(last)
                        + empty(last).max(full)
                }
                false => empty(last).max(last),
            };
            let repeats = runs * (slots.tiles * channels.tiles) as f64;
            cycles += repeats * of_run;
            all_pages += repeats * pages;
            last_pages = [empty(full), empty(last)];
        }
    }
    // The array goes on once the last page is filled, when up to two have not left yet.
    let [before_last_page, last_page] = last_pages;
    if all_pages <= 1.0 {
        return Drain { waiting: AROUND + last, last_writes: last_page };
    }
    let overlap = last_page.max(full) + before_last_page.max(last) - full - last;
    Drain {
        waiting: AROUND + cycles - overlap,
        last_writes: last_page + (before_last_page - last).max(0.0),
    }
}
