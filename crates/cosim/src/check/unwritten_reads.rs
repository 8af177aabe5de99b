//! Catches a result that depends on what a memory held at reset.

use std::ops::Range;

use pebblesim_model::{Observer, Store};
use pebblesim_spec::Architecture;

/// A bit for each on-chip word, set until it is written.
#[derive(Debug)]
pub(crate) struct UnwrittenReads {
    unwritten: [Vec<u64>; Store::ALL.len()],
    /// The first word that was read with its bit set.
    pub violation: Option<(Store, usize)>,
}

impl UnwrittenReads {
    pub fn new(architecture: &Architecture) -> Self {
        let unwritten =
            Store::ALL.map(|store| vec![u64::MAX; store.words(architecture).div_ceil(64)]);
        Self { unwritten, violation: None }
    }
}

/// Each group of 64 that some words lie in, with their bits. It runs several times in every cycle,
/// for which a general bit slice is too slow.
#[inline(always)]
fn groups(Range { start, end }: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let from =
        |word: usize, group: usize| u64::MAX.unbounded_shl(word.saturating_sub(64 * group) as u32);
    (start / 64..end.div_ceil(64)).map(move |group| (group, from(start, group) & !from(end, group)))
}

impl Observer for UnwrittenReads {
    #[inline(always)]
    fn read(&mut self, store: Store, words: Range<usize>) {
        for (group, bits) in groups(words) {
            let unwritten = self.unwritten[store as usize][group] & bits;
            if unwritten != 0 {
                self.violation
                    .get_or_insert((store, 64 * group + unwritten.trailing_zeros() as usize));
            }
        }
    }

    #[inline(always)]
    fn wrote(&mut self, store: Store, words: Range<usize>) {
        groups(words).for_each(|(group, bits)| self.unwritten[store as usize][group] &= !bits);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_unwritten_word_is_kept() {
        let mut written = UnwrittenReads::new(&Architecture::preset("impl1").unwrap());
        written.wrote(Store::Lreg, 10..200);
        written.wrote(Store::Lreg, 200..201);
        written.read(Store::Lreg, 10..201);
        assert_eq!(written.violation, None);
        written.read(Store::Lreg, 100..300);
        written.read(Store::Igbuf, 0..1);
        assert_eq!(written.violation, Some((Store::Lreg, 201)));
    }
}
