//! The input address generator: cuts each row of each window into bursts.

use pebblesim_spec::{Burst, Descriptor};

use crate::window_walker::{Window, WindowWalker};

#[derive(Debug, Clone, Default)]
pub(crate) struct InputFetch {
    walker: WindowWalker,
    beat_words: u64,
    image: u64,
    /// It counts the padding above the image too, which takes a cycle a row.
    row: u64,
    column: u64,
}

impl InputFetch {
    pub fn start(descriptor: &Descriptor, beat_words: u64) -> Self {
        Self { walker: WindowWalker::start(descriptor), beat_words, ..Self::default() }
    }

    /// Whether the next edge will change it. Padding is stepped over even if the path is busy.
    #[inline]
    pub fn can_move(&self, ready: bool) -> bool {
        let moves = |window: &Window| ready || window.is_empty() || self.row < window.rows.skip;
        self.walker.window.as_ref().is_some_and(moves)
    }

    /// One edge. Returns the burst that the load path takes, if it is `ready`.
    #[inline]
    pub fn step(&mut self, descriptor: &Descriptor, ready: bool) -> Burst {
        let mut burst = Burst::default();
        let Some(window) = &self.walker.window else {
            self.walker.prime(descriptor);
            return burst;
        };
        if window.is_empty() {
            self.walker.advance(descriptor);
            return burst;
        }
        if self.row >= window.rows.skip {
            if !ready {
                return burst;
            }
            let layout = &descriptor.inputs;
            let address = layout.base
                + (window.image + self.image) * layout.image_step
                + window.channel * layout.channel_step
                + (window.rows.first + self.row - window.rows.skip) * layout.row_step
                + window.columns.first
                + self.column;
            let words = self.beat_words.min(window.columns.size - self.column);
            burst = Burst { address: address as u32, words: words as u32 };
            self.column += words;
            if self.column < window.columns.size {
                return burst;
            }
        }
        self.column = 0;
        self.row += 1;
        if self.row == window.rows.skip + window.rows.size {
            self.row = 0;
            self.image += 1;
            if self.image == descriptor.region.images.tile {
                self.image = 0;
                self.walker.advance(descriptor);
            }
        }
        burst
    }
}
