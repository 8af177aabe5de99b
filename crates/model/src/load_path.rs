//! One stream from DRAM: a request register, a FIFO and a GBuf.

use pebblesim_spec::{Beat, Burst};

use crate::fifo::Fifo;
use crate::gbuf::Gbuf;
use crate::{Observer, Store};

#[derive(Debug)]
pub(crate) struct LoadPath {
    pub fifo: Fifo,
    pub gbuf: Gbuf,
    fifo_beats: usize,
    /// Words requested and not yet released.
    promised: usize,
    /// Beats requested and not yet in the GBuf.
    pending: usize,
    /// The youngest of those, which may have to wait in the FIFO.
    overflow: usize,
}

impl LoadPath {
    pub fn new(store: Store, gbuf_words: u64, fifo_beats: u64) -> Self {
        let (fifo, gbuf) = (Fifo::new(fifo_beats), Gbuf::new(store, gbuf_words));
        Self { fifo, gbuf, fifo_beats: fifo_beats as usize, promised: 0, pending: 0, overflow: 0 }
    }

    /// Whether the answer to one more burst would have a place on chip.
    #[inline]
    pub fn has_credit(&self) -> bool {
        self.overflow < self.fifo_beats
    }

    /// One edge. `issued` enters the request register, `beat` is on offer from DRAM, and `released`
    /// words leave the GBuf. Returns the words written to the GBuf.
    #[inline]
    pub fn step(
        &mut self,
        issued: Burst,
        beat: &Beat,
        released: usize,
        observer: &mut impl Observer,
    ) -> u64 {
        let pushes = beat.words != 0 && !self.fifo.is_full();
        let popped = self.fifo.pop_within(self.gbuf.room());
        if !(pushes || popped.is_some() || issued.is_valid() || released != 0) {
            return 0;
        }

        let capacity = self.gbuf.words.len();
        if issued.is_valid() {
            self.promised += issued.words as usize;
            self.pending += 1;
            self.overflow += usize::from(self.promised > capacity);
        }
        if let Some(beat) = &popped {
            self.gbuf.write(&beat.data[..beat.words as usize], observer);
            self.pending -= 1;
        }
        if pushes {
            self.fifo.push(*beat);
        }
        self.gbuf.release(released);
        self.promised -= released;
        self.overflow = if self.promised <= capacity { 0 } else { self.overflow.min(self.pending) };
        popped.map_or(0, |beat| beat.words.into())
    }
}
