//! The buffers in which writes merge into bursts.

const BUFFERS: usize = 32;
const FREE: u32 = u32::MAX;

/// The words of one burst that a request names, a bit for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Part {
    /// Its address, in bursts.
    pub burst: u32,
    pub words: u64,
}

/// Each field has an array of its own, so that searching one takes a few vector instructions.
#[derive(Debug, Clone)]
pub(crate) struct WriteBuffers {
    bursts: [u32; BUFFERS],
    words: [u64; BUFFERS],
    /// The value of `writes` when each buffer was last written, or 0 while it is free.
    used_at: [u64; BUFFERS],
    writes: u64,
    all_words: u64,
}

impl WriteBuffers {
    pub fn new(burst_words: u32) -> Self {
        let all_words = u64::MAX >> (64 - burst_words);
        Self { bursts: [FREE; _], words: [0; _], used_at: [0; _], writes: 0, all_words }
    }

    #[inline]
    fn find(&self, burst: u32) -> Option<usize> {
        let matches =
            (0..BUFFERS).fold(0u32, |bits, n| bits | u32::from(self.bursts[n] == burst) << n);
        (matches != 0).then(|| matches.trailing_zeros() as usize)
    }

    fn take(&mut self, buffer: usize) -> Option<Part> {
        let part = Part { burst: self.bursts[buffer], words: self.words[buffer] };
        self.bursts[buffer] = FREE;
        self.words[buffer] = 0;
        self.used_at[buffer] = 0;
        (part.burst != FREE).then_some(part)
    }

    /// Returns the burst that leaves: this one if it is full, or else one that made room for it.
    pub fn write(&mut self, part: Part) -> Option<Part> {
        let found = self.find(part.burst);
        let words = part.words | found.map_or(0, |buffer| self.words[buffer]);
        if words == self.all_words {
            found.and_then(|buffer| self.take(buffer));
            return Some(Part { words, ..part });
        }
        let oldest = || (0..BUFFERS).min_by_key(|&buffer| self.used_at[buffer]).unwrap_or(0);
        let buffer = found.or_else(|| self.find(FREE)).unwrap_or_else(oldest);
        let evicted = if found.is_none() { self.take(buffer) } else { None };
        self.writes += 1;
        self.bursts[buffer] = part.burst;
        self.words[buffer] = words;
        self.used_at[buffer] = self.writes;
        evicted
    }

    /// Empties the buffers, oldest first.
    pub fn flush(&mut self) -> Vec<Part> {
        let mut order: Vec<_> = (0..BUFFERS).collect();
        order.sort_by_key(|&buffer| self.used_at[buffer]);
        order.into_iter().filter_map(|buffer| self.take(buffer)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_leaves_when_it_is_full_or_the_least_recently_used() {
        let mut buffers = WriteBuffers::new(4);
        let mut write = |burst, words| buffers.write(Part { burst, words });
        assert!((0..32).all(|burst| write(burst, 0b0001).is_none()));
        assert_eq!(write(0, 0b0010), None);
        assert_eq!(write(32, 0b0001), Some(Part { burst: 1, words: 0b0001 }));
        assert_eq!(write(0, 0b1100), Some(Part { burst: 0, words: 0b1111 }));
        assert_eq!(write(33, 0b0001), None);
        assert_eq!(write(40, 0b1111), Some(Part { burst: 40, words: 0b1111 }));
        let left: Vec<_> = buffers.flush().iter().map(|part| part.burst).collect();
        assert_eq!(left, Vec::from_iter(2..34));
    }
}
