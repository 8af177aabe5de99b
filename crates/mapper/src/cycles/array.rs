//! The pace of the PE array and its refills, when it never waits for DRAM.

use pebblesim_spec::{Architecture, Axis, Region};

/// Cycles from a row's last IGBuf read to the first MAC that can use it, beyond the read's own.
const REFILL_LATENCY: u64 = 2;
/// Cycles in which the refill measures each window of the IGBuf.
pub(super) const MEASURING: f64 = 2.0;

/// The passes over one window of the segments. Pairs are rows and columns.
pub(crate) struct Slice<'a> {
    architecture: &'a Architecture,
    axes: [&'a Axis; 2],
    channels: u64,
    pub taps: [u64; 2],
    pub block: [u64; 2],
    pub window: [u64; 2],
    pub lines: u64,
    pub line_blocks: u64,
    pub line_span: u64,
    /// The cycles of a block's position, and of a pass with any wait for the next one's weights.
    slots: u64,
    pass: u64,
    /// The IGBuf reads that bring one row of every block's window.
    row_reads: u64,
}

/// How slices follow each other. All are in cycles.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    /// The passes of one.
    pub passes: f64,
    /// The copying of its window, and of one row of that.
    pub refill: f64,
    pub row_refill: f64,
    /// From one to the next.
    pub period: f64,
    /// From the last read of its window in the IGBuf to the end of its passes.
    pub lead: f64,
    /// Not cycles, but the whole windows that a segment holds.
    pub windows_held: f64,
}

impl Pace {
    /// The copying of all slices of one window of the IGBuf.
    pub(super) fn window_refill(&self, region: &Region) -> f64 {
        slices(region) * self.refill + MEASURING
    }

    /// The cycles of some such windows, if none is ever late.
    pub fn working(&self, region: &Region, windows: f64) -> f64 {
        windows * (slices(region) * self.period).max(self.window_refill(region))
    }
}

/// Of one window of the IGBuf.
pub(super) fn slices(region: &Region) -> f64 {
    (region.rows.slices() * region.columns.slices()) as f64
}

impl<'a> Slice<'a> {
    /// `None` if the window does not fit a segment.
    pub fn new(
        architecture: &'a Architecture,
        axes: [&'a Axis; 2],
        channels: u64,
        images: u64,
        tile: [u64; 2],
        block: [u64; 2],
        taps: [u64; 2],
    ) -> Option<Self> {
        let window = [0, 1].map(|n| axes[n].span(block[n], taps[n]));
        window[0].checked_mul(window[1]).filter(|&it| it <= architecture.greg_segment_words)?;
        let lines = images * tile[0].div_ceil(block[0]);
        let line_blocks = tile[1].div_ceil(block[1]);
        let line_span = axes[1].span(line_blocks * block[1], taps[1]);
        let slots = channels.div_ceil(architecture.pe_columns);
        Some(Self {
            architecture,
            axes,
            channels,
            taps,
            block,
            window,
            lines,
            line_blocks,
            line_span,
            slots,
            pass: block[0] * block[1] * slots,
            row_reads: lines * line_span.div_ceil(architecture.igbuf_read_words),
        })
    }

    pub fn of(architecture: &'a Architecture, region: &'a Region) -> Option<Self> {
        let Region { images, channels, rows, columns } = region;
        let tile = [rows.outputs.tile, columns.outputs.tile];
        let block = [rows.block, columns.block];
        let taps = [rows.slice, columns.slice];
        Self::new(
            architecture,
            [&rows.axis, &columns.axis],
            channels.tile,
            images.tile,
            tile,
            block,
            taps,
        )
    }

    /// No pace is quicker than this.
    pub fn least_cycles(&self) -> u64 {
        (self.taps[0] * self.taps[1] * self.pass).max(self.window[0] * self.row_reads)
    }

    pub fn pace(&self) -> Pace {
        let [height, width] = self.window;
        let words = height * width;
        let segment = self.architecture.greg_segment_words;
        let macs = self.taps[0] * self.taps[1] * self.pass;

        // A row of the next window that finds no spare entries waits until the passes are done with
        // its place. It and the rows after it must then be copied before their first use.
        let mut longest_loop = 0;
        let mut start = i64::MIN;
        for row in (segment - words) / width..height {
            let free = self.macs_until_dead(words + (row + 1) * width - segment);
            start = start.max(free as i64) + self.row_reads as i64;
            let late = start + REFILL_LATENCY as i64 - self.macs_until_use(row) as i64;
            longest_loop = longest_loop.max(late);
        }

        let passes = macs as f64 * self.weight_slowdown();
        let refill = (height * self.row_reads) as f64;
        let period = passes.max(refill).max(longest_loop as f64);
        let windows_held = segment / words;
        let last_row_free = self.macs_until_dead((windows_held + 1) * words - segment);
        let lead = (windows_held + 1) as f64 * period - (last_row_free + self.row_reads) as f64;
        let row_refill = self.row_reads as f64;
        Pace { passes, refill, row_refill, period, lead, windows_held: windows_held as f64 }
    }

    /// How much longer a pass takes because the GReg rows are refilled more slowly than they are used.
    fn weight_slowdown(&self) -> f64 {
        let Architecture { pe_columns, wgbuf_read_words, .. } = *self.architecture;
        let ring = self.architecture.slots();
        let slot_reads = self.channels.min(pe_columns).div_ceil(wgbuf_read_words);
        let last_slot = self.channels - (self.slots - 1) * pe_columns;
        let reads = (self.slots - 1) * slot_reads + last_slot.div_ceil(wgbuf_read_words);
        // A slot that has no spare entry is copied once the last position has used an earlier one.
        let late_slots = (2 * self.slots).saturating_sub(ring);
        let late = match late_slots {
            0 => 0,
            _ => (late_slots * (slot_reads - 1) + 3).saturating_sub(ring),
        };
        reads.max(self.pass + late) as f64 / self.pass as f64
    }

    /// The MACs of a slice after which no pass reads the first `entries` of its window again.
    fn macs_until_dead(&self, entries: u64) -> u64 {
        let [rows, columns] = self.axes;
        let width = self.window[1];
        // The first of some rows of places whose offset reaches `entries`, counted row by row.
        let first_reaching = |entries: u64, steps: [u64; 2], columns: u64| {
            entries / steps[0] * columns + (entries % steps[0]).div_ceil(steps[1]).min(columns)
        };
        let tap_steps = [rows.dilation * width, columns.dilation];
        let last_tap = (self.taps[0] - 1) * tap_steps[0] + (self.taps[1] - 1) * tap_steps[1];
        if entries <= last_tap {
            return first_reaching(entries, tap_steps, self.taps[1]) * self.pass;
        }
        let block_steps = [rows.stride * width, columns.stride];
        let positions = first_reaching(entries - last_tap, block_steps, self.block[1]);
        (self.taps[0] * self.taps[1] - 1) * self.pass + (positions * self.slots).min(self.pass)
    }

    /// The MACs of a slice that come before the first one that needs `row` of its window.
    fn macs_until_use(&self, row: u64) -> u64 {
        let Axis { stride, dilation, .. } = *self.axes[0];
        let tap_row = row.saturating_sub((self.block[0] - 1) * stride).div_ceil(dilation);
        let block_row = row.saturating_sub(tap_row * dilation).div_ceil(stride);
        tap_row * self.taps[1] * self.pass + block_row * self.block[1] * self.slots
    }
}
