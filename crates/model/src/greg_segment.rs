//! The GReg segments of all PE rows. They are stored by entry, since all share one select.

use pebblesim_spec::Word;

use crate::lanes::Table;
use crate::{Observer, Store};

/// Offers one IGBuf read to the segments of one line of blocks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SegmentWrite {
    pub first_row: usize,
    pub blocks: usize,
    /// Input columns between neighbouring blocks.
    pub block_step: usize,
    pub window_width: usize,
    /// The column of the line that lane 0 carries.
    pub line_column: usize,
    /// Where column 0 of each block's window row goes.
    pub entry: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct GregSegments {
    pub entries: Table,
    size: usize,
    rows: usize,
}

impl GregSegments {
    pub fn new(size: usize, rows: usize) -> Self {
        Self { entries: Table::new(size, rows), size, rows }
    }

    /// Each segment takes the lanes that overlap its window row. Returns the words in one copy.
    pub fn write(
        &mut self,
        write: &SegmentWrite,
        lanes: &[Word],
        observer: &mut impl Observer,
    ) -> u64 {
        let mut written = 0;
        for column in 0..write.window_width {
            let entry = write.entry + column;
            let entry = if entry >= self.size { entry - self.size } else { entry };
            let words = &mut self.entries.words_mut(entry)[write.first_row..][..write.blocks];
            for (block, word) in words.iter_mut().enumerate() {
                let lane = (block * write.block_step + column).wrapping_sub(write.line_column);
                if let Some(&input) = lanes.get(lane) {
                    *word = input;
                    written += 1;
                    let index = entry * self.rows + write.first_row + block;
                    observer.wrote(Store::GregSegment, index..index + 1);
                }
            }
        }
        written
    }
}
