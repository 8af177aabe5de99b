//! The scales between floats and the accelerator's words, and their file.

use std::path::Path;
use std::sync::Arc;

use pebblesim_results::json_document;
use pebblesim_spec::Word;
use pebblesim_workload::read_text;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::float::{FloatLayer, Peaks};

/// With all but the sign as fraction bits, no single product can clip.
pub const FRAC_BITS: u8 = 15;
pub const FULL_WORD: f32 = Word::MAX as f32;
/// Keeps the scale of a tensor of zeros, or nearly zeros, finite.
const MAX_SCALE: f64 = 1e30;
const FORMAT: u32 = 1;

/// A word is its float times its scale.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    name: String,
    /// `None` where the weights are activations.
    weights_crc32: Option<u32>,
    pub input_scale: f32,
    /// One for each output channel, or one for all.
    pub weight_scales: Vec<f32>,
}

impl Scales {
    pub fn new(layer: &FloatLayer, peaks: &Peaks, headroom: f64) -> Self {
        let filling = |peak: f64| (f64::from(FULL_WORD) / peak).min(MAX_SCALE);
        let input_scale = filling(f64::from(peaks.input) * headroom);
        let weight_room = if layer.checksum.is_some() { 1.0 } else { headroom };
        let weight_scale = |(&weight, &sum): (&f32, &f32)| {
            let sum = f64::from(sum) * headroom * input_scale / f64::from(1 << FRAC_BITS);
            filling(sum.max(f64::from(weight) * weight_room)) as f32
        };
        Self {
            name: layer.layer.name.clone(),
            weights_crc32: layer.checksum,
            input_scale: input_scale as f32,
            weight_scales: peaks.weights.iter().zip(&peaks.sums).map(weight_scale).collect(),
        }
    }

    /// The float that one unit of an output stands for, in the order of the weight scales.
    pub fn output_steps(&self) -> impl Iterator<Item = f64> + Clone {
        let step = f64::from(1 << FRAC_BITS) / f64::from(self.input_scale);
        self.weight_scales.iter().map(move |&scale| step / f64::from(scale))
    }
}

/// `floats` in as many equal runs as there are scales, and how many of them did not fit.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn words(floats: &[f32], scales: &[f32]) -> (Arc<[Word]>, u64) {
    let (mut words, mut clipped) = (vec![0; floats.len()], 0);
    let run = floats.len() / scales.len();
    for ((words, floats), scale) in words.chunks_mut(run).zip(floats.chunks(run)).zip(scales) {
        for (word, float) in words.iter_mut().zip(floats) {
            let rounded = (float * scale).round_ties_even();
            clipped += u64::from(rounded.abs() > FULL_WORD);
            *word = rounded.clamp(-FULL_WORD, FULL_WORD) as Word;
        }
    }
    (words.into(), clipped)
}

/// The scales of every layer of one network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    format: u32,
    pub(crate) samples: usize,
    pub(crate) headroom: f64,
    pub(crate) layers: Vec<Scales>,
}

impl Calibration {
    pub(crate) fn new(samples: usize, headroom: f64, layers: Vec<Scales>) -> Self {
        Self { format: FORMAT, samples, headroom, layers }
    }

    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_text(path)?).map_err(|cause| Error::from(cause).at(path.display()))
    }

    fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let unreadable = |cause| format!("this is no calibration file: {cause}");
        let Version { format } = serde_json::from_str(text).map_err(unreadable)?;
        if format != FORMAT {
            return Err(format!("its format is {format}, and this release reads format {FORMAT}"));
        }
        let calibration: Self = serde_json::from_str(text).map_err(unreadable)?;
        for Scales { name, input_scale, weight_scales, .. } in &calibration.layers {
            let is_bad = |scale: &&f32| !scale.is_finite() || **scale <= 0.0;
            if let Some(scale) = weight_scales.iter().chain([input_scale]).find(is_bad) {
                return Err(format!(
                    "layer {name:?} has a scale of {scale}, and needs a positive one"
                ));
            }
        }
        Ok(calibration)
    }

    pub fn to_json(&self) -> String {
        json_document(self)
    }

    pub(crate) fn check(&self, layers: &[FloatLayer]) -> Result<(), String> {
        let other = |cause: String| Err(format!("the calibration is for another model: {cause}"));
        if self.layers.len() != layers.len() {
            return other(format!("it has {} layers, not {}", self.layers.len(), layers.len()));
        }
        for (scales, FloatLayer { layer, checksum, peaks, .. }) in self.layers.iter().zip(layers) {
            if scales.name != layer.name {
                return other(format!(
                    "it has layer {:?} in place of {:?}",
                    scales.name, layer.name
                ));
            }
            if (scales.weights_crc32, scales.weight_scales.len()) != (*checksum, peaks.sums.len()) {
                return other(format!("layer {:?} had other weights", layer.name));
            }
        }
        Ok(())
    }
}
