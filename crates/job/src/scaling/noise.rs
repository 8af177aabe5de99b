//! Signal-to-noise ratios.

/// A mask's values have one sign, are at least this large, lie within this factor of each other, and
/// are this many times as large as any below them.
const LEAST_MASK: f32 = 500.0;
const MASK_SPREAD: f32 = 4.0;
const MASK_GAP: f32 = 16.0;

/// Sums of squares.
#[derive(Debug, Clone, Copy, Default)]
struct Powers {
    signal: f64,
    noise: f64,
}

impl Powers {
    fn add(&mut self, signal: f64, noise: f64) {
        self.signal += signal;
        self.noise += noise;
    }

    fn snr_db(self) -> f64 {
        let ratio = 10.0 * (self.signal / self.noise).log10();
        match ratio {
            _ if self.noise == 0.0 => Noise::MAX_DB,
            ratio if ratio.is_nan() => -Noise::MAX_DB,
            ratio => ratio.clamp(-Noise::MAX_DB, Noise::MAX_DB),
        }
    }
}

/// A mask's huge values would drown any error in the others, so each kind is judged on its own.
#[derive(Debug, Clone, Copy, Default)]
pub struct Noise {
    plain: Powers,
    masked: Powers,
}

/// The least magnitude among `values` that is a mask's. It is infinite if they have no mask.
fn least_masked(values: &[f32]) -> f32 {
    let magnitudes = || values.iter().map(|value| value.abs());
    let largest_below = |limit: f32| magnitudes().filter(|&it| it < limit).fold(0.0, f32::max);
    let mut least = f32::INFINITY;
    let mut top = largest_below(least);
    // One mask may lie under another.
    while top >= LEAST_MASK {
        let bottom = magnitudes().filter(|&it| it >= top / MASK_SPREAD).fold(top, f32::min);
        top = largest_below(bottom);
        let cluster = || values.iter().filter(|value| (bottom..least).contains(&value.abs()));
        let has_both_signs = cluster().any(|&it| it < 0.0) && cluster().any(|&it| it > 0.0);
        if has_both_signs || top == 0.0 || bottom < MASK_GAP * top {
            break;
        }
        least = bottom;
    }
    least
}

impl Noise {
    /// Stands for a ratio with no noise at all, or negated for one with no signal. JSON has no infinity.
    pub const MAX_DB: f64 = 200.0;

    /// Of one sample. An infinity or a NaN that both have in the same place is neither signal nor noise.
    pub fn between(right: &[f32], found: &[f32]) -> Self {
        let (mut sums, least_masked) = (Self::default(), least_masked(right));
        let is_shared = |a: f32, b: f32| (a == b && a.is_infinite()) || (a.is_nan() && b.is_nan());
        for (&right, &found) in right.iter().zip(found).filter(|&(&a, &b)| !is_shared(a, b)) {
            let (signal, noise) = (f64::from(right), f64::from(found) - f64::from(right));
            match right.abs() >= least_masked {
                true => sums.masked.add(signal * signal, noise * noise),
                false => sums.plain.add(signal * signal, noise * noise),
            }
        }
        sums
    }

    /// That of each of `samples`, which take turns in runs of `run` values.
    pub fn of_samples(right: &[f32], found: &[f32], samples: usize, run: usize) -> Vec<Self> {
        let own = |values: &[f32], sample| {
            Vec::from_iter(values.chunks(run.max(1)).skip(sample).step_by(samples)).concat()
        };
        (0..samples).map(|sample| Self::between(&own(right, sample), &own(found, sample))).collect()
    }

    pub fn include(&mut self, Self { plain, masked }: Self) {
        self.plain.add(plain.signal, plain.noise);
        self.masked.add(masked.signal, masked.noise);
    }

    pub fn snr_db(self) -> f64 {
        self.plain.snr_db().min(self.masked.snr_db())
    }
}

/// The index and the value of the first of the lowest ratios. Where there are none, nothing is lost.
pub fn lowest_ratio(ratios: impl IntoIterator<Item = f64>) -> (usize, f64) {
    ratios.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, Noise::MAX_DB))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_hides_no_error_and_large_values_alone_are_no_mask() {
        for (right, found, ratio) in [
            ([1.0, -1e9, -1e9], [1.1, -1.00001e9, -1e9], 20.0),
            ([1.0, -1e3, -2e3], [1.1, -1e3, -2e3], 20.0),
            ([2e3, -1e9, f32::NEG_INFINITY], [2.2e3, -1e9, f32::NEG_INFINITY], 20.0),
            ([1.0, 1.0, -1e9], [1.0, 1.0, -1.1e9], 20.0),
            ([1.0, -1e4, -1e9], [1.1, -1e4, -1e9], 20.0),
            ([1.0, 1e3, 1e4], [2.0, 1e3, 1e4], 80.0),
            ([0.0, 6e3, 8e3], [1.0, 6e3, 8e3], 80.0),
            ([400.0, 6e3, 8e3], [401.0, 6e3, 8e3], 80.0),
            ([1e-9, 1e-9, 1.0], [0.0, 0.0, 1.001], 60.0),
            ([1.0, 1.0, f32::NEG_INFINITY], [1.0, 1.0, -1e9], -200.0),
        ] {
            assert_eq!(Noise::between(&right, &found).snr_db().round(), ratio, "{right:?}");
        }
    }

    #[test]
    fn no_small_value_of_a_large_output_is_judged_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let right = [0; 20].map(|_| (random.f32() - 0.5) * 1e6);
            assert!(Noise::between(&right, &right.map(|it| it + 100.0)).snr_db() > 60.0);
        }
    }
}
