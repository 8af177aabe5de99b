//! How close the accelerator's tensors are to those in float.

use pebblesim_workload::Array;
use serde::Serialize;

use crate::operators::Value;

/// Stands for a ratio with no noise at all, or negated for one with no signal. JSON has no infinity.
const MAX_DB: f64 = 200.0;

/// Sums of squares.
#[derive(Debug, Clone, Copy, Default)]
pub struct Noise {
    signal: f64,
    noise: f64,
}

impl Noise {
    /// An infinity that both have, as a mask leaves, is neither signal nor noise.
    pub fn between(float: &[f32], found: &[f32]) -> Self {
        let mut sums = Self::default();
        for (&float, &found) in float.iter().zip(found).filter(|(a, b)| a.is_finite() || a != b) {
            sums.signal += f64::from(float).powi(2);
            sums.noise += (f64::from(found) - f64::from(float)).powi(2);
        }
        sums
    }

    pub fn include(&mut self, other: Self) {
        self.signal += other.signal;
        self.noise += other.noise;
    }

    pub fn snr_db(self) -> f64 {
        let ratio = 10.0 * (self.signal / self.noise).log10();
        match ratio {
            _ if self.noise == 0.0 => MAX_DB,
            ratio if ratio.is_nan() => -MAX_DB,
            ratio => ratio.clamp(-MAX_DB, MAX_DB),
        }
    }
}

/// The classes of an output, and the distance between two scores of one position. They lie along
/// the channels of an image, and otherwise along the last axis. `None` if there is no choice.
pub fn class_axis(output: &Value) -> Option<(usize, usize)> {
    let (classes, stride) = match output.shape() {
        [_, channels, plane @ ..] if plane.len() > 1 => (*channels, plane.iter().product()),
        shape => (*shape.last()?, 1),
    };
    (classes > 1 && stride > 0 && output.tensor.datum_type().is_float())
        .then_some((classes, stride))
}

/// The first of the highest scores at each position.
fn top_classes(scores: &[f32], (classes, stride): (usize, usize)) -> Vec<usize> {
    let top = |scores: &[f32]| {
        let score = |class: usize| scores[class * stride];
        (1..classes).fold(0, |best, class| if score(class) > score(best) { class } else { best })
    };
    let blocks = scores.chunks(classes * stride);
    blocks.flat_map(|block| (0..stride).map(move |at| top(&block[at..]))).collect()
}

/// One output in one turn, or in several together.
#[derive(Debug, Clone, Copy, Default)]
pub struct Score {
    noise: Noise,
    has_other_shape: bool,
    positions: usize,
    agreed: usize,
    /// How many positions have the label as their top class: in float, and on the accelerator.
    right: [usize; 2],
}

impl Score {
    /// `labels` holds all the labels, and the index of the one for the first position here.
    pub fn new(
        float: &Value,
        found: &Value,
        labels: Option<(&Array, usize)>,
    ) -> Result<Self, String> {
        if float.shape() != found.shape() {
            return Ok(Self { has_other_shape: true, ..Self::default() });
        }
        let scores = [float.floats()?, found.floats()?];
        let mut score = Self { noise: Noise::between(&scores[0], &scores[1]), ..Self::default() };
        let Some(axis) = class_axis(float) else { return Ok(score) };
        let tops = scores.map(|scores| top_classes(&scores, axis));
        score.positions = tops[0].len();
        score.agreed = tops[0].iter().zip(&tops[1]).filter(|(float, found)| float == found).count();
        if let Some((labels, first)) = labels {
            score.right = tops.map(|tops| {
                let pairs = (first..labels.values().len()).zip(tops);
                pairs.filter(|&(index, top)| labels.value(index) == top as f64).count()
            });
        }
        Ok(score)
    }

    pub fn include(&mut self, other: Self) {
        self.noise.include(other.noise);
        self.has_other_shape |= other.has_other_shape;
        self.positions += other.positions;
        self.agreed += other.agreed;
        self.right = [0, 1].map(|side| self.right[side] + other.right[side]);
    }

    pub fn accuracy(self, name: &str, shape: &[u64], is_labelled: bool) -> OutputAccuracy {
        let share =
            |count: usize| (self.positions > 0).then(|| count as f64 / self.positions as f64);
        let [float_accuracy, accuracy] =
            if is_labelled { self.right.map(share) } else { [None; 2] };
        OutputAccuracy {
            name: name.into(),
            shape: shape.into(),
            snr_db: (!self.has_other_shape).then(|| self.noise.snr_db()),
            top1_agreement: share(self.agreed),
            accuracy,
            float_accuracy,
        }
    }
}

/// One output of the network over all samples, against the same in float. Shares are fractions of 1.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OutputAccuracy {
    /// The model's name for it.
    pub name: String,
    /// With all turns joined.
    pub shape: Vec<u64>,
    /// Float's power over the difference's. `None` if float gave another shape.
    pub snr_db: Option<f64>,
    /// How often the top class is float's. `None` for an output with no classes.
    pub top1_agreement: Option<f64>,
    /// How often the top class is the label. `None` without labels.
    pub accuracy: Option<f64>,
    /// The same for float.
    pub float_accuracy: Option<f64>,
}
