//! Signal-to-noise ratios.

const LEAST_MASK: f32 = 1e4;

/// Sums of squares.
#[derive(Debug, Clone, Copy, Default)]
pub struct Noise {
    signal: f64,
    noise: f64,
}

impl Noise {
    /// Stands for a ratio with no noise at all, or negated for one with no signal. JSON has no infinity.
    pub const MAX_DB: f64 = 200.0;

    /// An infinity or a NaN that both have in the same place is neither signal nor noise. Nor is a
    /// mask's huge value, which would drown any error.
    pub fn between(right: &[f32], found: &[f32]) -> Self {
        let mut sums = Self::default();
        let is_shared =
            |a: f32, b: f32| (a == b && a.abs() >= LEAST_MASK) || (a.is_nan() && b.is_nan());
        for (&right, &found) in right.iter().zip(found).filter(|&(&a, &b)| !is_shared(a, b)) {
            sums.signal += f64::from(right).powi(2);
            sums.noise += (f64::from(found) - f64::from(right)).powi(2);
        }
        sums
    }

    /// The ratio of each of `samples`, which take turns in runs of `run` values.
    pub fn of_samples(right: &[f32], found: &[f32], samples: usize, run: usize) -> Vec<f64> {
        let mut sums = vec![Self::default(); samples];
        let runs = right.chunks(run.max(1)).zip(found.chunks(run.max(1)));
        for (index, (right, found)) in runs.enumerate() {
            sums[index % samples].include(Self::between(right, found));
        }
        sums.into_iter().map(Self::snr_db).collect()
    }

    pub fn include(&mut self, other: Self) {
        self.signal += other.signal;
        self.noise += other.noise;
    }

    pub fn snr_db(self) -> f64 {
        let ratio = 10.0 * (self.signal / self.noise).log10();
        match ratio {
            _ if self.noise == 0.0 => Self::MAX_DB,
            ratio if ratio.is_nan() => -Self::MAX_DB,
            ratio => ratio.clamp(-Self::MAX_DB, Self::MAX_DB),
        }
    }
}

/// The index and the value of the first of the lowest ratios. Where there are none, nothing is lost.
pub fn lowest_ratio(ratios: impl IntoIterator<Item = f64>) -> (usize, f64) {
    ratios.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, Noise::MAX_DB))
}
