//! Makes one outcome of those of a layer's pieces.

use std::ops::Add;

use pebblesim_reference::saturated_outputs;

use crate::{Outcome, PreparedJob};

fn sum<T: Add<Output = T>>(first: Option<T>, second: Option<T>) -> Option<T> {
    first.into_iter().chain(second).reduce(Add::add)
}

impl Outcome {
    /// Adds the check of a `piece` that passed to this outcome, which began as the [`crate::count`]
    /// of the whole layer. The cycles and counters stay the model's, and the outputs become the RTL's.
    pub fn add_piece(&mut self, piece: &PreparedJob, checked: Self) {
        let own = piece.own_outputs().unwrap_or_default();
        let words = self.outputs.iter_mut().zip(own).filter(|&(_, is_own)| is_own);
        for ((word, _), computed) in words.zip(checked.outputs) {
            *word = computed;
        }
        self.saturated_outputs = saturated_outputs(&self.outputs);
        self.clipped_outputs += checked.clipped_outputs;
        self.deviation = sum(self.deviation, checked.deviation);
        self.check = checked.check;
        self.compared = sum(self.compared, checked.compared);
        self.compared_all_lregs = checked.compared_all_lregs;
        self.rtl_cycles = sum(self.rtl_cycles, checked.rtl_cycles);
        self.rtl_counters = sum(self.rtl_counters, checked.rtl_counters);
        match (&mut self.pieces, checked.pieces) {
            (Some(so_far), Some(more)) => so_far.add(&more),
            (so_far, first) => *so_far = first,
        }
    }
}
