//! Real DRAM moves whole lines, although the bandwidth here is charged by the word.

use std::ops::Range;

use crate::{Burst, Channel, WORD_BYTES};

pub const LINE_BYTES: u64 = 64;

/// Turns bursts into the lines that they touch. A burst that begins where its channel's last one
/// ended continues it, so the line that they share is touched once.
#[derive(Debug, Clone, Copy, Default)]
pub struct LineTracker {
    ends: [Option<u32>; 3],
}

impl LineTracker {
    /// The numbers of the lines that this burst newly touches.
    #[inline]
    pub fn touch(&mut self, channel: Channel, burst: Burst) -> Range<u32> {
        const LINE_WORDS: u32 = (LINE_BYTES / WORD_BYTES) as u32;
        let end = burst.address.saturating_add(burst.words);
        let continues = self.ends[channel as usize].replace(end) == Some(burst.address);
        let first =
            if continues { burst.address.div_ceil(LINE_WORDS) } else { burst.address / LINE_WORDS };
        first..end.div_ceil(LINE_WORDS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_continued_burst_shares_a_line() {
        let mut tracker = LineTracker::default();
        let lines = [(0, 16), (16, 16), (32, 8), (60, 8), (60, 2)]
            .map(|(address, words)| tracker.touch(Channel::Input, Burst { address, words }));
        assert_eq!(lines, [0..1, 1..1, 1..2, 1..3, 1..2]);
    }
}
