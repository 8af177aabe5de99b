//! How close the accelerator's tensors are to those in float.

use std::sync::Arc;

use pebblesim_job::{Noise, lowest_ratio};
use pebblesim_workload::Array;
use serde::Serialize;

use crate::samples::Spread;
use crate::tensor::Tensor;

/// One output over all samples, against what was expected of it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ExpectedAccuracy {
    pub shape: Vec<u64>,
    /// The expected power over the difference's. `None` if the shapes differ, or if either is not
    /// finite.
    pub snr_db: Option<f64>,
    /// The same for the pass in float. If this is low too, the 16 bits are not the cause.
    pub float_snr_db: Option<f64>,
    /// How often the top class is the expected one, or ties with it.
    pub top1_agreement: Option<f64>,
    /// The sample that is furthest from the expected one, and its ratio.
    pub worst_sample: usize,
    pub worst_snr_db: f64,
    pub min_snr_db: f64,
    /// Whether the shapes are equal, any NaN or infinity is the expected one, and the other values
    /// of every sample reach the least ratio.
    pub passed: bool,
}

/// The classes of an output, and the distance between two scores of one position. They lie along
/// the channels of an image, and otherwise along the last axis. `None` if there is no choice.
pub fn class_axis(output: &Tensor) -> Option<(usize, usize)> {
    let (classes, stride) = match output.shape() {
        [_, channels, plane @ ..] if plane.len() > 1 => (*channels, plane.iter().product()),
        shape => (*shape.last()?, 1),
    };
    (classes > 1 && stride > 0 && output.is_float()).then_some((classes, stride))
}

/// At each position, the place among all scores of the first of the highest.
fn top_places(scores: &[f32], (classes, stride): (usize, usize)) -> Vec<usize> {
    let top = |first: usize| {
        let places = (first..).step_by(stride).take(classes);
        places.fold(first, |best, place| if scores[place] > scores[best] { place } else { best })
    };
    let blocks = (0..scores.len()).step_by(classes * stride);
    blocks.flat_map(|block| block..block + stride).map(top).collect()
}

/// One output in one turn, or in several together.
#[derive(Debug, Clone, Default)]
pub struct Score {
    noise: Noise,
    /// That of each sample. Another shape has no signal.
    ratios: Vec<f64>,
    has_other_shape: bool,
    /// If either side has a NaN or an infinity, the first node on the way to it that had one.
    pub not_finite_since: Option<Arc<str>>,
    positions: usize,
    agreed: usize,
    /// How many positions have the label as their top class: in float, and on the accelerator.
    right: [usize; 2],
}

impl Score {
    /// `labels` holds all the labels, and the index of the one for the first position here.
    pub fn new(
        [float, found]: [&Tensor; 2],
        (samples, spread): (usize, Spread),
        labels: Option<(&Array, usize)>,
    ) -> Self {
        if float.shape() != found.shape() {
            let ratios = vec![-Noise::MAX_DB; samples];
            return Self { ratios, has_other_shape: true, ..Self::default() };
        }
        let mut score = Self::default();
        for noise in spread.noises(float, found, samples) {
            score.noise.include(noise);
            score.ratios.push(noise.snr_db());
        }
        let scores = [float.singles(), found.singles()];
        let Some((classes, stride)) = class_axis(found) else { return score };
        let tops = [0, 1].map(|side| top_places(&scores[side], (classes, stride)));
        score.positions = tops[0].len();
        // Quantised scores often tie, and then either class agrees.
        let agrees = |&(&float, &found): &(&usize, &usize)| scores[0][float] == scores[0][found];
        score.agreed = tops[0].iter().zip(&tops[1]).filter(agrees).count();
        if let Some((labels, first)) = labels {
            score.right = tops.map(|tops| {
                let pairs = (first..labels.values().len()).zip(tops);
                let class = |place: usize| (place / stride % classes) as f64;
                pairs.filter(|&(index, top)| labels.value(index) == class(top)).count()
            });
        }
        score
    }

    pub fn include(&mut self, other: Self) {
        self.noise.include(other.noise);
        self.ratios.extend(other.ratios);
        self.has_other_shape |= other.has_other_shape;
        self.not_finite_since = self.not_finite_since.take().or(other.not_finite_since);
        self.positions += other.positions;
        self.agreed += other.agreed;
        self.right = [0, 1].map(|side| self.right[side] + other.right[side]);
    }

    pub fn ratios(&self) -> &[f64] {
        &self.ratios
    }

    fn share(&self, count: usize) -> Option<f64> {
        (self.positions > 0).then(|| count as f64 / self.positions as f64)
    }

    pub fn top1_agreement(&self) -> Option<f64> {
        self.share(self.agreed)
    }

    /// Over the values that are finite. `None` if the shapes differ.
    pub fn snr_db(&self) -> Option<f64> {
        (!self.has_other_shape).then(|| self.noise.snr_db())
    }

    pub fn accuracy(&self, name: &str, shape: &[u64], is_labelled: bool) -> OutputAccuracy {
        let [float_accuracy, accuracy] =
            self.right.map(|right| self.share(right).filter(|_| is_labelled));
        OutputAccuracy {
            name: name.into(),
            shape: shape.into(),
            snr_db: self.snr_db().filter(|_| self.not_finite_since.is_none()),
            not_finite_since: self.not_finite_since.as_deref().map(String::from),
            top1_agreement: self.top1_agreement(),
            accuracy,
            float_accuracy,
            ..OutputAccuracy::default()
        }
    }
}

/// One output of the network over all samples, against the same in float. Shares are fractions of 1.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct OutputAccuracy {
    /// The model's name for it.
    pub name: String,
    /// With all turns joined.
    pub shape: Vec<u64>,
    /// Float's power over the difference's. `None` if float gave another shape, or if either is not
    /// finite.
    pub snr_db: Option<f64>,
    /// If it has a NaN or an infinity, the first node on the way to it that had one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_finite_since: Option<String>,
    /// How often the top class is float's, or ties with it. `None` for an output with no classes.
    pub top1_agreement: Option<f64>,
    /// How often the top class is the label. `None` without labels.
    pub accuracy: Option<f64>,
    /// The same for float.
    pub float_accuracy: Option<f64>,
    /// The sample that is furthest from float, counted from 0.
    pub worst_sample: usize,
    /// Its ratio. A NaN that float lacks, or another shape, makes it -200.
    pub worst_snr_db: f64,
    /// What every sample must reach. `None` under `--tolerance any`.
    pub min_snr_db: Option<f64>,
    /// How many samples are below that.
    pub failed_samples: usize,
    /// If any is, the layer in which the worst one's error grew.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_grew_in: Option<String>,
    /// And the report, which says what would help.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub report: Option<String>,
    /// Against the user's own output, if one was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<ExpectedAccuracy>,
}

impl OutputAccuracy {
    /// From each sample's ratio against float.
    pub(crate) fn judge(&mut self, ratios: &[f64], least_db: Option<f64>) {
        (self.worst_sample, self.worst_snr_db) = lowest_ratio(ratios.iter().copied());
        self.min_snr_db = least_db;
        let is_below = |ratio: &&f64| least_db.is_some_and(|least| **ratio < least);
        self.failed_samples = ratios.iter().filter(is_below).count();
    }

    /// Whether every sample is near enough to float, and to any expected output.
    pub fn passed(&self) -> bool {
        self.failed_samples == 0 && self.expected.as_ref().is_none_or(|expected| expected.passed)
    }
}
