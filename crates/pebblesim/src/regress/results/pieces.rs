//! Makes one result of those of a layer's pieces, which may have run on different machines.

use std::mem;

use crate::regress::case::label;
use crate::regress::{CaseResult, Status};

fn both<T>(first: Option<T>, second: Option<T>, add: impl Fn(T, T) -> T) -> Option<T> {
    first.into_iter().chain(second).reduce(add)
}

impl CaseResult {
    /// Adds other pieces of the same layer. If any did not pass, the first of those gives the result.
    pub(crate) fn add_pieces(&mut self, mut other: Self) {
        let rank = |it: &Self| it.pieces.as_ref().map(|pieces| pieces.checked.clone());
        let is_worse = self.status == Status::Pass || rank(&other) < rank(self);
        if other.status != Status::Pass && is_worse {
            mem::swap(self, &mut other);
        }
        if let Some((pieces, more)) = self.pieces.as_mut().zip(other.pieces) {
            pieces.add(&more);
        }
        self.lreg_words_compared =
            self.lreg_words_compared.saturating_add(other.lreg_words_compared);
        self.rtl_cycles = both(self.rtl_cycles, other.rtl_cycles, u64::saturating_add);
        self.rtl_counters = both(self.rtl_counters, other.rtl_counters, |a, b| a + b);
        self.seconds = both(self.seconds, other.seconds, |a, b| a + b);
        self.error_sums = both(self.error_sums, other.error_sums, |a, b| {
            let mut sums = a + b;
            // JSON holds no more, and only a damaged file has more.
            sums.squared_errors = sums.squared_errors.min(u64::MAX.into());
            sums.squared_references = sums.squared_references.min(u64::MAX.into());
            sums
        });
        self.output_error = self.error_sums.map(Into::into);
        self.cover.extend(other.cover);
        self.cover.sort();
        self.cover.dedup();
        self.data_files.extend(other.data_files);
    }

    /// How many of the pieces of `other` it has too, and how many not. `None` unless both were cut.
    pub(super) fn shared_and_new_pieces(&self, other: &Self) -> Option<(usize, usize)> {
        let (ours, theirs) = self.pieces.as_ref().zip(other.pieces.as_ref())?;
        let shared = theirs.checked.iter().filter(|number| ours.checked.contains(number)).count();
        Some((shared, theirs.checked.len() - shared))
    }

    /// The labels of the pieces of its layer that it lacks.
    pub(super) fn pieces_left_out(&self) -> Vec<String> {
        let left_out = self.pieces.iter().flat_map(|pieces| pieces.left_out());
        left_out.map(|piece| label(&self.name, &self.architecture, Some(piece))).collect()
    }
}
