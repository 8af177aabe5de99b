//! Nested counters, innermost first.

#[derive(Debug, Clone, Copy)]
pub(crate) struct LoopNest<const LEVELS: usize> {
    pub index: [u64; LEVELS],
    pub trips: [u64; LEVELS],
}

impl<const LEVELS: usize> Default for LoopNest<LEVELS> {
    fn default() -> Self {
        Self::new([1; LEVELS])
    }
}

impl<const LEVELS: usize> LoopNest<LEVELS> {
    pub fn new(trips: [u64; LEVELS]) -> Self {
        Self { index: [0; LEVELS], trips }
    }

    /// Takes one step. Returns the level that counted up, or `LEVELS` if the whole nest wrapped.
    #[inline]
    pub fn advance(&mut self) -> usize {
        for level in 0..LEVELS {
            self.index[level] += 1;
            if self.index[level] < self.trips[level] {
                return level;
            }
            self.index[level] = 0;
        }
        LEVELS
    }

    /// Takes one step, and says whether it was the last.
    #[inline]
    pub fn advance_wraps(&mut self) -> bool {
        self.advance() == LEVELS
    }
}
