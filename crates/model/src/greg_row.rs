//! The GReg row.

use pebblesim_spec::Word;

use crate::lanes::{Table, copy_words};
use crate::{Observer, Store};

/// Puts one WGBuf read in a slot.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WeightWrite {
    pub slot: usize,
    pub first_column: usize,
    pub columns: usize,
    /// It completes the slot.
    pub commits: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct GregRow {
    pub slots: Table,
    columns: usize,
}

impl GregRow {
    pub fn new(slots: usize, columns: usize) -> Self {
        Self { slots: Table::new(slots, columns), columns }
    }

    pub fn write(&mut self, write: &WeightWrite, lanes: &[Word], observer: &mut impl Observer) {
        let words = &mut self.slots.words_mut(write.slot)[write.first_column..][..write.columns];
        copy_words(words, &lanes[..write.columns]);
        let index = write.slot * self.columns + write.first_column;
        observer.wrote(Store::GregRow, index..index + write.columns);
    }
}
