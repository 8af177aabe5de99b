//! The scales that serve all the samples of a network, and their file.

use std::path::Path;

use pebblesim_job::Scales;
use pebblesim_results::json_document;
use pebblesim_workload::read_text;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::cut::Cut;
use crate::float::FloatLayer;

const FORMAT: u32 = 2;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CalibratedLayer {
    pub name: String,
    /// `None` where the weights are activations.
    pub weights_crc32: Option<u32>,
    /// Those of each sum. The scales are for the layer that is cut so.
    pub parts: u64,
    #[serde(flatten)]
    pub scales: Scales,
}

/// A layer in format 1, where all input channels had one scale.
#[derive(Deserialize)]
struct FirstFormatLayer {
    name: String,
    weights_crc32: Option<u32>,
    input_scale: f32,
    weight_scales: Vec<f32>,
}

impl From<FirstFormatLayer> for CalibratedLayer {
    fn from(old: FirstFormatLayer) -> Self {
        let input_scale = f64::from(old.input_scale) / f64::from(1 << Scales::FRAC_BITS);
        let scales = Scales {
            input_scales: vec![old.input_scale],
            output_scales: old
                .weight_scales
                .iter()
                .map(|&it| f64::from(it) * input_scale)
                .collect(),
            image_gains: Vec::new(),
        };
        Self { name: old.name, weights_crc32: old.weights_crc32, parts: 1, scales }
    }
}

/// The scales of every layer of one network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Calibration<Layer = CalibratedLayer> {
    format: u32,
    pub(crate) samples: usize,
    pub(crate) headroom: f64,
    pub(crate) layers: Vec<Layer>,
    /// The file that it came from, for messages.
    #[serde(skip)]
    source: String,
}

impl Calibration {
    pub(crate) fn new(samples: usize, headroom: f64, layers: Vec<CalibratedLayer>) -> Self {
        Self { format: FORMAT, samples, headroom, layers, source: String::new() }
    }

    pub fn load(path: &Path) -> Result<Self, Error> {
        let source = path.display().to_string();
        let read =
            Self::parse(&read_text(path)?).map_err(|cause| Error::from(cause).at(&source))?;
        Ok(Self { source, ..read })
    }

    fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let unreadable = |cause| format!("this is no calibration file: {cause}");
        let calibration = match serde_json::from_str::<Version>(text).map_err(unreadable)?.format {
            1 => {
                let old: Calibration<FirstFormatLayer> =
                    serde_json::from_str(text).map_err(unreadable)?;
                Self::new(
                    old.samples,
                    old.headroom,
                    old.layers.into_iter().map(Into::into).collect(),
                )
            }
            FORMAT => serde_json::from_str(text).map_err(unreadable)?,
            other => {
                return Err(format!(
                    "its format is {other}, and this release reads up to {FORMAT}"
                ));
            }
        };
        for CalibratedLayer { name, scales, .. } in &calibration.layers {
            let inputs = scales.input_scales.iter().map(|&scale| f64::from(scale));
            let mut all = inputs.chain(scales.output_scales.iter().copied());
            if let Some(scale) = all.find(|scale| !scale.is_finite() || *scale <= 0.0) {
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

    /// How each of `layers` is cut. It refuses scales that were made for other layers or weights.
    pub(crate) fn cuts_of(&self, layers: &[FloatLayer]) -> Result<Vec<Cut>, String> {
        let other = |cause: String| {
            format!("{}: the calibration is for another model: {cause}", self.source)
        };
        if self.layers.len() != layers.len() {
            return Err(other(format!(
                "it has {} layers, not {}",
                self.layers.len(),
                layers.len()
            )));
        }
        let cut_of =
            |(own, FloatLayer { layer, checksum, .. }): (&CalibratedLayer, &FloatLayer)| {
                if own.name != layer.name {
                    return Err(other(format!(
                        "it has layer {:?} in place of {:?}",
                        own.name, layer.name
                    )));
                }
                let cut = Cut::new(layer, own.parts);
                let suits = (1..=layer.group_in_channels() * layer.taps()).contains(&own.parts)
                    && own.scales.image_gains.is_empty()
                    && own.scales.suits(&cut.layer());
                if own.weights_crc32 != *checksum || !suits {
                    return Err(other(format!("layer {:?} had other weights", layer.name)));
                }
                Ok(cut)
            };
        self.layers.iter().zip(layers).map(cut_of).collect()
    }
}
