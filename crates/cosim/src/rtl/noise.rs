//! What an input carries where its contract leaves it free. It depends on the seed and the cycle
//! alone, so a replay repeats it.

use fastrand::Rng;

/// Noise mostly holds for this many cycles. That makes long spells of each value, and spares the
/// RTL an evaluation of its inputs.
pub(super) const STRETCH: u64 = 32;
/// In one stretch of this many, it changes in every cycle.
const RESTLESS_ONE_IN: u64 = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Noise {
    seed: u64,
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self { seed: Rng::with_seed(seed).u64(..) }
    }

    /// The same `key` always gives the same numbers.
    #[inline]
    pub fn keyed(self, key: u64) -> Rng {
        Rng::with_seed(Rng::with_seed(self.seed ^ key).u64(..))
    }

    /// Random bits for a cycle.
    #[inline]
    pub fn at(self, cycle: u64) -> u64 {
        let of_stretch = self.keyed(cycle / STRETCH).u64(..);
        let is_restless = of_stretch < u64::MAX / RESTLESS_ONE_IN;
        if is_restless { self.keyed(!cycle).u64(..) } else { of_stretch }
    }
}
