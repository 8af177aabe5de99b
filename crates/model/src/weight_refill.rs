//! Copies weights from the WGBuf to the GReg rows, a slot at a time.

use crate::channel_walker::{ChannelWalker, Ended};
use crate::greg_ring::GregRing;
use crate::greg_row::WeightWrite;

#[derive(Debug, Default)]
pub(crate) struct WeightRefill {
    pub channels: ChannelWalker,
}

impl WeightRefill {
    /// One edge. Returns the write for the oldest words of the WGBuf, if they are read now.
    #[inline]
    pub fn step(
        &mut self,
        wgbuf_level: usize,
        ring: &mut GregRing,
        dead: usize,
    ) -> Option<WeightWrite> {
        let (first_column, columns) = (self.channels.column, self.channels.run);
        if !ring.has_room(1, dead) || wgbuf_level < columns.max(1) {
            return None;
        }
        let slot = ring.write_entry();
        let commits = self.channels.advance() != Ended::Run;
        if commits {
            ring.reserve(1);
        }
        Some(WeightWrite { slot, first_column, columns, commits })
    }
}
