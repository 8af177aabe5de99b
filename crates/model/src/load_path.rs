//! One stream from DRAM: a request register, a FIFO and a GBuf.

use pebblesim_spec::{Burst, Channel, DramReplies, DramRequests};

use crate::fifo::Fifo;
use crate::gbuf::Gbuf;
use crate::{Observer, Store};

#[derive(Debug, Clone)]
pub(crate) struct LoadPath {
    channel: usize,
    pub fifo: Fifo,
    pub gbuf: Gbuf,
    /// Words requested and not yet released.
    promised: usize,
    /// Beats requested and not yet in the GBuf.
    pending: usize,
    /// The youngest of those, which may have to wait in the FIFO.
    overflow: usize,
}

impl LoadPath {
    pub fn new(store: Store, gbuf_words: u64, fifo_beats: u64) -> Self {
        let channel = if store == Store::Igbuf { Channel::Input } else { Channel::Weight } as usize;
        let (fifo, gbuf) = (Fifo::new(fifo_beats), Gbuf::new(store, gbuf_words));
        Self { channel, fifo, gbuf, promised: 0, pending: 0, overflow: 0 }
    }

    /// Whether the request register is free, and one more answer would have a place on chip.
    #[inline]
    pub fn takes_burst(&self, requests: &DramRequests) -> bool {
        self.overflow < self.fifo.depth && !requests.bursts[self.channel].is_valid()
    }

    /// Whether the oldest beat in the FIFO fits the GBuf.
    #[inline]
    pub fn can_pop(&self) -> bool {
        self.fifo.head().is_some_and(|beat| beat.words as usize <= self.gbuf.room())
    }

    /// One edge, at which `issued` enters the request register and `released` words leave the
    /// GBuf. Returns the words written to the GBuf.
    #[inline(always)]
    pub fn step(
        &mut self,
        issued: Burst,
        dram: &DramReplies,
        released: usize,
        requests: &mut DramRequests,
        observer: &mut impl Observer,
    ) -> u64 {
        let (beat, capacity) = (&dram.beats[self.channel], self.gbuf.words.len());
        let pushes = beat.words != 0 && !self.fifo.is_full();
        if issued.is_valid() {
            requests.bursts[self.channel] = issued;
            self.promised += issued.words as usize;
            self.pending += 1;
            self.overflow += usize::from(self.promised > capacity);
        }
        let mut written = 0;
        if let Some(head) = self.fifo.head()
            && self.can_pop()
        {
            written = head.words;
            self.gbuf.write(&head.data[..written as usize], observer);
            self.fifo.pop();
            self.pending -= 1;
        }
        if pushes {
            self.fifo.push(*beat);
        }
        self.gbuf.release(released);
        self.promised -= released;
        self.overflow = if self.promised <= capacity { 0 } else { self.overflow.min(self.pending) };
        requests.beat_ready[self.channel] = !self.fifo.is_full();
        written.into()
    }
}
