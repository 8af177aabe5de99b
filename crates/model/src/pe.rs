//! The arithmetic of the PEs in one cycle.

use pebblesim_spec::{Sum, Word};

use crate::lanes::Lanes;

/// One cycle's work for one vector of PE columns, in every active row.
pub(crate) struct MacStep<'a> {
    /// Row `n` has its partial sums at `n * row_stride`.
    pub psums: &'a mut [Lanes],
    pub row_stride: usize,
    /// One for each active row.
    pub inputs: &'a [Word],
    pub weights: &'a Lanes,
    /// Lanes from here up keep their partial sums.
    pub columns: usize,
    pub frac_bits: u8,
    /// Start from 0.
    pub first: bool,
}

/// A product, scaled and saturated.
#[inline(always)]
pub(crate) fn term(input: Word, weight: Word, frac_bits: u8) -> Sum {
    let rounding = if frac_bits > 0 { 1 << (frac_bits - 1) } else { 0 };
    let scaled = (i32::from(input) * i32::from(weight) + rounding) >> frac_bits;
    scaled.clamp(Sum::MIN.into(), Sum::MAX.into()) as Sum
}

#[inline(never)]
pub(crate) fn multiply_accumulate(step: MacStep<'_>) {
    for (psums, &input) in step.psums.iter_mut().step_by(step.row_stride).zip(step.inputs) {
        for (psum, &weight) in psums.0[..step.columns].iter_mut().zip(&step.weights.0) {
            let term = term(input, weight, step.frac_bits);
            *psum = if step.first { term } else { psum.saturating_add(term) };
        }
    }
}
