//! The IGBuf and the WGBuf: a ring of words that fills in DRAM order, with a registered read.

use std::ops::Range;

use pebblesim_spec::Word;

use crate::lanes::copy_words;
use crate::{Observer, Store};

pub(crate) const MAX_READ_WORDS: usize = 32;

/// Reads `words` words, from `offset` past the oldest one, onto the lanes from `first_lane` up.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GbufRead {
    pub offset: usize,
    pub first_lane: usize,
    pub words: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Gbuf {
    store: Store,
    pub words: Vec<Word>,
    head: usize,
    pub level: usize,
    /// Lanes that were not read are zero.
    pub read_data: [Word; MAX_READ_WORDS],
}

impl Gbuf {
    pub fn new(store: Store, words: u64) -> Self {
        Self { store, words: vec![0; words as usize], head: 0, level: 0, read_data: [0; _] }
    }

    #[inline]
    pub fn room(&self) -> usize {
        self.words.len() - self.level
    }

    #[inline]
    fn wrap(&self, index: usize) -> usize {
        if index >= self.words.len() { index - self.words.len() } else { index }
    }

    /// The parts of a run before and after the end of the ring.
    #[inline]
    fn run(&self, offset: usize, words: usize) -> [Range<usize>; 2] {
        let start = self.wrap(self.head + offset);
        let before_end = words.min(self.words.len() - start);
        [start..start + before_end, 0..words - before_end]
    }

    pub fn read(&mut self, read: GbufRead, observer: &mut impl Observer) {
        self.read_data = [0; _];
        if read.words == 0 {
            return;
        }
        let mut lane = read.first_lane;
        for part in self.run(read.offset, read.words).into_iter().filter(|part| !part.is_empty()) {
            copy_words(&mut self.read_data[lane..], &self.words[part.clone()]);
            lane += part.len();
            observer.read(self.store, part);
        }
    }

    pub fn write(&mut self, mut data: &[Word], observer: &mut impl Observer) {
        let parts = self.run(self.level, data.len());
        self.level += data.len();
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            let (now, rest) = data.split_at(part.len());
            copy_words(&mut self.words[part.clone()], now);
            data = rest;
            observer.wrote(self.store, part);
        }
    }

    #[inline]
    pub fn release(&mut self, words: usize) {
        self.head = self.wrap(self.head + words);
        self.level -= words;
    }
}
