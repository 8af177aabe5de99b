//! Holds an RTL's LRegs to the model's where the two did not wake up with the same garbage.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use pebblesim_model::{Accelerator, Observer, Store};
use pebblesim_spec::{Architecture, Counter, Descriptor, DramReplies, Sum};

use super::explain::place;
use crate::{CheckResult, Failure, FailureKind};

/// Knows which LRegs hold a partial sum: those that a MAC of the running descriptor has written. A
/// line is one address of one PE row, and lines are numbered by address and then row.
#[derive(Debug, Clone)]
pub struct PartialSums {
    pe_rows: usize,
    pe_columns: usize,
    /// For each line, how many of the first columns hold one.
    columns: Vec<usize>,
    count: usize,
    /// The MACs of the whole array that wrote them.
    macs: u64,
    /// What the RTL's lines were last said to hold.
    rtl: Vec<Sum>,
    /// The lines that either side has changed since they were found equal.
    changed: FixedBitSet,
}

impl Observer for PartialSums {
    fn read(&mut self, _: Store, _: Range<usize>) {}

    fn wrote(&mut self, store: Store, words: Range<usize>) {
        if store == Store::Lreg {
            for start in words.clone().step_by(self.pe_columns) {
                let line = start / self.pe_columns;
                let columns = (words.end - start).clamp(self.columns[line], self.pe_columns);
                self.count += columns - self.columns[line];
                self.columns[line] = columns;
                self.changed.insert(line);
            }
        }
    }
}

impl PartialSums {
    pub fn new(architecture: &Architecture) -> Self {
        let [pe_rows, pe_columns, lregs] =
            [architecture.pe_rows, architecture.pe_columns, architecture.lregs]
                .map(|it| it as usize);
        let lines = lregs * pe_rows;
        Self {
            pe_rows,
            pe_columns,
            columns: vec![0; lines],
            count: 0,
            macs: 0,
            rtl: vec![0; lines * pe_columns],
            changed: FixedBitSet::with_capacity(lines),
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn macs(&self) -> u64 {
        self.macs
    }

    /// Leaves no partial sum. The RTL's LRegs keep their values, as they do in a reset.
    pub fn clear(&mut self) {
        self.columns.fill(0);
        (self.count, self.macs) = (0, 0);
    }

    /// Steps `model`, and follows its writes.
    pub fn step(
        &mut self,
        model: &mut Accelerator,
        start: Option<&Descriptor>,
        dram: &DramReplies,
    ) {
        let writes_before = model.counters()[Counter::LregWrites];
        model.step_observed(start, dram, self);
        self.macs += u64::from(model.counters()[Counter::LregWrites] != writes_before);
        if model.is_idle() && self.macs > 0 {
            self.clear();
        }
    }

    /// Those of one line of the model, from column 0.
    pub fn of_model(&self, model: &Accelerator, row: usize, address: usize) -> Vec<Sum> {
        let mut sums = vec![0; self.columns[address * self.pe_rows + row]];
        model.read_lregs(row, address, 0, &mut sums);
        sums
    }

    /// Takes the RTL's `sums` from `first_column` of a line on. Those past the last column are padding.
    #[inline]
    pub fn note_rtl(
        &mut self,
        [row, address, first_column]: [usize; 3],
        sums: &[impl Copy + Into<Sum>],
    ) {
        let line = address * self.pe_rows + row;
        let known = &mut self.rtl[line * self.pe_columns..][first_column..self.pe_columns];
        let mut changed_bits = 0;
        for (known, &sum) in known.iter_mut().zip(sums) {
            changed_bits |= *known ^ sum.into();
            *known = sum.into();
        }
        if changed_bits != 0 {
            self.changed.insert(line);
        }
    }

    /// Each partial sum of the RTL is the model's.
    pub fn check(&mut self, model: &Accelerator, architecture: &Architecture) -> CheckResult {
        let mut differing = Vec::new();
        for line in self.changed.ones() {
            let ours = self.of_model(model, line % self.pe_rows, line / self.pe_rows);
            let pairs =
                (line * self.pe_columns..).zip(ours).map(|(at, it)| (at, [it, self.rtl[at]]));
            differing.extend(pairs.filter(|(_, [ours, theirs])| ours != theirs));
        }
        let Some(&(index, sums)) = differing.first() else {
            self.changed.clear();
            return Ok(());
        };
        let place = place(architecture, Store::Lreg, index);
        let sums = (sums, architecture.sum_bits as u32);
        let mut failure =
            Failure::of_entries(FailureKind::Lreg, place, sums, differing.len(), self.count);
        failure.place = Some(place);
        Err(failure)
    }
}
