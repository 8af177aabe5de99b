//! Rows of words, padded and aligned for vector instructions.

use bytemuck::{Pod, Zeroable};

pub(crate) const LANES: usize = 16;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Lanes(pub [i16; LANES]);

/// A table whose rows each begin on a vector.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Table {
    pub vectors: Vec<Lanes>,
    /// Vectors in a row.
    pub stride: usize,
}

impl Table {
    pub fn new(rows: usize, words: usize) -> Self {
        let stride = words.div_ceil(LANES);
        Self { vectors: vec![Lanes::default(); rows * stride], stride }
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Lanes] {
        &self.vectors[row * self.stride..][..self.stride]
    }

    #[inline]
    pub fn words(&self, row: usize) -> &[i16] {
        bytemuck::cast_slice(self.row(row))
    }

    #[inline]
    pub fn words_mut(&mut self, row: usize) -> &mut [i16] {
        bytemuck::cast_slice_mut(&mut self.vectors[row * self.stride..][..self.stride])
    }

    /// Copies a row of a table of the same width.
    #[inline(always)]
    pub fn latch(&mut self, row: usize, source: &Self, source_row: usize) {
        // Calling memcpy for a few vectors would cost more than the MACs that follow.
        let (to, from) = (row * self.stride, source_row * self.stride);
        match self.stride {
            1 => self.vectors[to] = source.vectors[from],
            2 => self.vectors[to..to + 2].copy_from_slice(&source.vectors[from..from + 2]),
            4 => self.vectors[to..to + 4].copy_from_slice(&source.vectors[from..from + 4]),
            stride => self.vectors[to..to + stride].copy_from_slice(source.row(source_row)),
        }
    }
}
