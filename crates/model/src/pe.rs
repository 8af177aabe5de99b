//! The MACs of all PEs in one cycle: a portable kernel, and the same in AVX2.

use crate::lanes::Lanes;

/// One cycle's work for one vector of PE columns, in every active row.
pub(crate) struct MacStep<'a> {
    /// Row `n` has its partial sums at `n * row_stride`.
    pub psums: &'a mut [Lanes],
    pub row_stride: usize,
    /// One for each active row.
    pub inputs: &'a [i16],
    pub weights: &'a Lanes,
    /// Lanes from here up keep their partial sums.
    pub columns: usize,
    pub frac_bits: u8,
    /// Start from 0.
    pub first: bool,
}

/// An implementation of the MAC step that this processor can run. All give the same result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MacKernel {
    // Private, so that it is never set on a processor without AVX2.
    avx2: bool,
}

impl MacKernel {
    /// Plain Rust.
    pub const PORTABLE: Self = Self { avx2: false };

    /// AVX2 where the processor has it, and otherwise [`Self::PORTABLE`].
    pub fn fastest() -> Self {
        #[cfg(target_arch = "x86_64")]
        return Self { avx2: is_x86_feature_detected!("avx2") };
        #[cfg(not(target_arch = "x86_64"))]
        Self::PORTABLE
    }

    /// `avx2` or `portable`.
    pub const fn name(self) -> &'static str {
        if self.avx2 { "avx2" } else { "portable" }
    }

    #[inline(always)]
    pub(crate) fn run(self, step: MacStep<'_>) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[allow(unsafe_code, reason = "the SIMD kernel")]
            // SAFETY: only `fastest` sets the flag, after it found AVX2.
            return unsafe { avx2(step) };
        }
        portable(step);
    }
}

#[inline(never)]
fn portable(step: MacStep<'_>) {
    let rounding = if step.frac_bits > 0 { 1 << (step.frac_bits - 1) } else { 0 };
    for (psums, &input) in step.psums.iter_mut().step_by(step.row_stride).zip(step.inputs) {
        for (psum, &weight) in psums.0[..step.columns].iter_mut().zip(&step.weights.0) {
            let scaled = (i32::from(input) * i32::from(weight) + rounding) >> step.frac_bits;
            let term = scaled.clamp(-0x8000, 0x7fff) as i16;
            *psum = if step.first { term } else { psum.saturating_add(term) };
        }
    }
}

/// Pairs each weight with the rounding constant and each input with 1, so that one multiply-add
/// gives the rounded 32-bit product. An idle column gets two zeros, and so a term of 0.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn avx2(step: MacStep<'_>) {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    let lane_numbers = cast(Lanes(std::array::from_fn(|lane| lane as i16)));
    let active = _mm256_cmpgt_epi16(_mm256_set1_epi16(step.columns as i16), lane_numbers);
    let weights = _mm256_and_si256(cast(*step.weights), active);
    let rounding =
        _mm256_and_si256(_mm256_set1_epi16(((1u16 << step.frac_bits) >> 1) as i16), active);
    let low = _mm256_unpacklo_epi16(weights, rounding);
    let high = _mm256_unpackhi_epi16(weights, rounding);
    let shift = _mm256_set1_epi32(step.frac_bits.into());

    // One bounds check serves all rows.
    let rows = step.inputs.len();
    assert!(rows.saturating_sub(1).saturating_mul(step.row_stride) < step.psums.len());
    let mut row = 0;
    let mut next_row = |input_and_one: __m256i, cleared: __m256i| {
        #[allow(unsafe_code, reason = "the SIMD kernel")]
        // SAFETY: this runs once for each input, and the assertion covers the last one's index.
        let psums = unsafe { step.psums.get_unchecked_mut(row * step.row_stride) };
        let terms = _mm256_packs_epi32(
            _mm256_srav_epi32(_mm256_madd_epi16(low, input_and_one), shift),
            _mm256_srav_epi32(_mm256_madd_epi16(high, input_and_one), shift),
        );
        *psums = cast(_mm256_adds_epi16(_mm256_andnot_si256(cleared, cast(*psums)), terms));
        row += 1;
    };

    // Nearly all rows go four at a time, in passes that clear nothing.
    let (none, ones) = (_mm256_setzero_si256(), _mm256_set1_epi16(1));
    let (fours, rest) =
        if step.first { (&[][..], step.inputs) } else { step.inputs.as_chunks::<4>() };
    for &inputs in fours {
        let pairs = _mm256_unpacklo_epi16(_mm256_set1_epi64x(cast(inputs)), ones);
        next_row(_mm256_shuffle_epi32::<0x00>(pairs), none);
        next_row(_mm256_shuffle_epi32::<0x55>(pairs), none);
        next_row(_mm256_shuffle_epi32::<0xaa>(pairs), none);
        next_row(_mm256_shuffle_epi32::<0xff>(pairs), none);
    }
    for &input in rest {
        let pair = _mm256_unpacklo_epi16(_mm256_set1_epi16(input), ones);
        next_row(pair, if step.first { active } else { none });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::LANES;

    #[test]
    fn the_fastest_kernel_matches_the_portable_one() {
        let mut random = fastrand::Rng::with_seed(7);
        for case in 0..20_000 {
            let mut word = || match random.u8(0..6) {
                0 => i16::MIN,
                1 => i16::MAX,
                _ => random.i16(..) >> random.u8(0..16),
            };
            let inputs = [(); 11].map(|()| word());
            let [weights, before @ ..] = [(); 23].map(|()| Lanes([(); LANES].map(|()| word())));
            let results = [MacKernel::PORTABLE, MacKernel::fastest()].map(|kernel| {
                let mut psums = before;
                kernel.run(MacStep {
                    psums: &mut psums,
                    row_stride: 2,
                    inputs: &inputs[..=case % 11],
                    weights: &weights,
                    columns: case % 17,
                    frac_bits: (case % 16) as u8,
                    first: case % 3 == 0,
                });
                psums
            });
            assert_eq!(results[0], results[1], "case {case}");
        }
    }
}
