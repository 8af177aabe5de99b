//! Seeded inputs and weights.

use pebblesim_spec::{Layer, Word};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tensors {
    /// NCHW.
    pub inputs: Vec<Word>,
    /// OIHW.
    pub weights: Vec<Word>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Stimulus {
    /// As large as it can be while sums stay in range, since a saturated sum hides errors.
    #[default]
    Typical,
    /// Values of every size and the extremes, so that terms and sums saturate and recover.
    Saturating,
}

/// The standard deviation that typical sums aim for: the range ends eight of these away.
const SUM_DEVIATION: f64 = 4096.0;

impl Stimulus {
    /// Makes the layer's data. The same arguments give the same data in every release.
    pub fn generate(self, layer: &Layer, frac_bits: u8, seed: u64) -> Tensors {
        // Uniform values within +-bound have a variance of about bound^2 / 3.
        let terms = (layer.group_in_channels() * layer.taps()) as f64;
        let bound = (3.0 * SUM_DEVIATION * f64::from(1 << frac_bits) / terms.sqrt()).sqrt();
        let bound = bound.clamp(1.0, Word::MAX.into()) as i64;

        let mut state = seed;
        let mut words = |count: u64| -> Vec<Word> {
            let draws = (0..count).map(|_| split_mix(&mut state));
            match self {
                Self::Typical => draws
                    .map(|bits| ((((bits >> 32) as i64 * (2 * bound + 1)) >> 32) - bound) as Word)
                    .collect(),
                Self::Saturating => draws
                    .map(|bits| match bits >> 60 {
                        0 => Word::MIN,
                        1 => Word::MAX,
                        2..=7 => bits as Word,
                        _ => bits as Word >> (bits >> 16 & 15),
                    })
                    .collect(),
            }
        };
        Tensors { inputs: words(layer.input_words()), weights: words(layer.weight_words()) }
    }
}

/// SplitMix64. It is spelled out because stored traces must not change with a library's version.
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

#[cfg(test)]
mod tests {
    use pebblesim_spec::Axis;

    use super::*;
    use crate::{convolve, saturated_outputs};

    fn outputs(stimulus: Stimulus, channels: u64, frac_bits: u8) -> Vec<Word> {
        let layer = Layer::square("a", channels, 64, Axis::new(4, 1, 1, 0));
        convolve(&layer, &stimulus.generate(&layer, frac_bits, 1), frac_bits)
    }

    #[test]
    fn typical_data_is_large_but_does_not_saturate() {
        for (channels, frac_bits) in [(1, 0), (1, 15), (27, 8), (4608, 0), (4608, 8), (4608, 15)] {
            let outputs = outputs(Stimulus::Typical, channels, frac_bits);
            assert_eq!(saturated_outputs(&outputs), 0);
            assert!(outputs.iter().any(|output| output.abs() > 4096));
        }
    }

    #[test]
    fn saturating_data_saturates_some_outputs_and_not_all() {
        let saturated = saturated_outputs(&outputs(Stimulus::Saturating, 27, 8));
        assert!((100..900).contains(&saturated), "{saturated}");
    }
}
