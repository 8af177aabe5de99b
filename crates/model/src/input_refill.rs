//! Copies windows from the IGBuf to the GReg segments, one window row of every block at a time.

use pebblesim_spec::Descriptor;

use crate::gbuf::GbufRead;
use crate::greg_ring::GregRing;
use crate::greg_segment::SegmentWrite;
use crate::loop_nest::LoopNest;
use crate::window_walker::{Window, WindowWalker};

/// One IGBuf read on its way to the segments.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refill {
    pub read: GbufRead,
    pub release_words: usize,
    pub write: SegmentWrite,
    /// It completes a window row.
    pub commits: bool,
}

#[derive(Debug, Clone, Copy, Default)]
enum Phase {
    #[default]
    MeasurePlane,
    MeasureWindow,
    Copy {
        words: usize,
    },
}

#[derive(Debug, Clone, Default)]
pub(crate) struct InputRefill {
    walker: WindowWalker,
    phase: Phase,
    /// Read, line, image, window row, slice column, slice row.
    nest: LoopNest<6>,
    lanes: u64,
    line_blocks: u64,
    line_span: u64,
    pub window_width: usize,
}

const WINDOW_ROW: usize = 3;

impl InputRefill {
    pub fn start(descriptor: &Descriptor, lanes: u64) -> Self {
        let (rows, columns) = (&descriptor.region.rows, &descriptor.region.columns);
        let nest = LoopNest::new([
            columns.blocks_span().div_ceil(lanes),
            rows.blocks(),
            descriptor.region.images.tile,
            rows.window(),
            columns.slices(),
            rows.slices(),
        ]);
        Self {
            walker: WindowWalker::start(descriptor),
            phase: Phase::MeasurePlane,
            nest,
            lanes,
            line_blocks: columns.blocks(),
            line_span: columns.blocks_span(),
            window_width: columns.window() as usize,
        }
    }

    /// Whether it waits for a window to arrive from DRAM.
    pub fn is_starved(&self, igbuf_level: usize) -> bool {
        matches!(self.phase, Phase::Copy { words } if igbuf_level < words)
    }

    /// Whether the next edge would change it.
    #[inline]
    pub fn can_move(&self, igbuf_level: usize, ring: &GregRing, dead: usize) -> bool {
        match (self.phase, &self.walker.window) {
            (Phase::Copy { words }, Some(_)) => {
                ring.has_room(self.window_width, dead) && igbuf_level >= words
            }
            (_, window) => window.is_some() || self.walker.active,
        }
    }

    /// One edge. `dead` is the offset below which the passes are done with the segments.
    #[inline]
    pub fn step(
        &mut self,
        descriptor: &Descriptor,
        igbuf_level: usize,
        ring: &mut GregRing,
        dead: usize,
    ) -> Option<Refill> {
        match (self.phase, self.walker.window.as_ref()) {
            (Phase::Copy { words }, Some(window)) => {
                if self.can_move(igbuf_level, ring, dead) {
                    return Some(self.copy(descriptor, *window, words, ring));
                }
            }
            (Phase::MeasureWindow, Some(window)) => {
                let words = descriptor.region.images.tile * window.rows.size * window.columns.size;
                self.phase = Phase::Copy { words: words as usize };
            }
            (Phase::MeasurePlane, Some(_)) => self.phase = Phase::MeasureWindow,
            (_, None) => self.walker.prime(descriptor),
        }
        None
    }

    fn copy(
        &mut self,
        descriptor: &Descriptor,
        window: Window,
        words: usize,
        ring: &mut GregRing,
    ) -> Refill {
        let (rows, columns) = (&descriptor.region.rows, &descriptor.region.columns);
        let [read, line, image, window_row, slice_column, slice_row] = self.nest.index;
        let row = slice_row * rows.slice * rows.axis.dilation
            + line * rows.block * rows.axis.stride
            + window_row;
        let line_column = read * self.lanes;
        let lane_0 = slice_column * columns.slice * columns.axis.dilation + line_column;

        // The IGBuf holds no padding, so only the part inside the image is read.
        let first = lane_0.max(window.columns.skip);
        let end = (lane_0 + self.lanes.min(self.line_span - line_column))
            .min(window.columns.skip + window.columns.size);
        let image_row = row.checked_sub(window.rows.skip).filter(|&row| row < window.rows.size);
        let read = match image_row {
            Some(row) if first < end => GbufRead {
                offset: ((image * window.rows.size + row) * window.columns.size + first
                    - window.columns.skip) as usize,
                first_lane: (first - lane_0) as usize,
                words: (end - first) as usize,
            },
            _ => GbufRead::default(),
        };
        let write = SegmentWrite {
            first_row: ((image * self.nest.trips[1] + line) * self.line_blocks) as usize,
            blocks: self.line_blocks as usize,
            block_step: (columns.block * columns.axis.stride) as usize,
            window_width: self.window_width,
            line_column: line_column as usize,
            entry: ring.write_entry(),
        };

        let level = self.nest.advance();
        let mut refill = Refill { read, release_words: 0, write, commits: level >= WINDOW_ROW };
        if refill.commits {
            ring.reserve(self.window_width);
        }
        if level == self.nest.trips.len() {
            refill.release_words = words;
            self.phase = Phase::MeasurePlane;
            self.walker.advance(descriptor);
        }
        refill
    }
}
