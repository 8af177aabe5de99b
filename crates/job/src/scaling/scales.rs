//! The scales between a layer's floats and its words.

use pebblesim_reference::{Tensors, convolve};
use pebblesim_spec::{Layer, Word};
use serde::{Deserialize, Serialize};

use super::float::{FloatTensors, Peaks, input_plane, peak};
use super::noise::Noise;

/// The word that stands for 1 in a product.
const ONE: f64 = (1 << Scales::FRAC_BITS) as f64;
/// Keeps the scale of zeros, or nearly zeros, and its inverse within a float.
const MAX_SCALE: f64 = 1e36;
/// A quiet channel can be this many times louder in samples that a calibration has not seen.
const CHANNEL_HEADROOM: f32 = 16.0;

/// A word is its float times its scale. A weight's scale is the one that takes its input's to its
/// output's. A list of one serves every channel.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub input_scales: Vec<f32>,
    pub output_scales: Vec<f64>,
    /// What each image's scales are multiplied by. It is empty if the images share them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub image_gains: Vec<f32>,
}

/// The scale at which `headroom` times `peak` fills a word.
fn filling(peak: f32, headroom: f64) -> f64 {
    let scale = f64::from(Scales::FULL_WORD) / (f64::from(peak) * headroom);
    if scale.is_nan() { 1.0 } else { scale.clamp(1.0 / MAX_SCALE, MAX_SCALE) }
}

/// The input channel of a filter's first kernel.
fn first_channel(layer: &Layer, filter: usize) -> usize {
    filter / layer.group_out_channels() as usize * layer.group_in_channels() as usize
}

/// Gives `visit` the filter, the input channel and the largest magnitude of each kernel.
fn each_kernel(tensors: &FloatTensors, mut visit: impl FnMut(usize, usize, f64)) {
    let FloatTensors { layer, weights, .. } = tensors;
    for (filter, kernels) in weights.chunks(weights.len() / layer.out_channels as usize).enumerate()
    {
        let channels = first_channel(layer, filter)..;
        for (channel, kernel) in channels.zip(kernels.chunks(layer.taps() as usize)) {
            visit(filter, channel, peak(kernel).into());
        }
    }
}

/// Words as they are made, and how many floats did not fit one.
#[derive(Debug, Default)]
pub struct Words {
    pub words: Vec<Word>,
    pub clipped: u64,
}

impl Words {
    #[inline(always)]
    fn extend(&mut self, scaled: impl Iterator<Item = f32>) {
        let mut clipped = 0;
        self.words.extend(scaled.map(|float| {
            let rounded = float.round_ties_even();
            clipped += u64::from(rounded.abs() > Scales::FULL_WORD);
            rounded.clamp(-Scales::FULL_WORD, Scales::FULL_WORD) as Word
        }));
        self.clipped += clipped;
    }
}

impl Scales {
    /// With all but the sign as fraction bits, no single product can clip.
    pub const FRAC_BITS: u8 = 15;
    /// The peaks of the tensors themselves are exact, so only the rounding needs room.
    pub const OWN_HEADROOM: f64 = 1.02;
    pub const FULL_WORD: f32 = Word::MAX as f32;

    /// The best scales for just these tensors, and the layer's output in float.
    pub fn of_own(tensors: &FloatTensors, headroom: f64, threads: usize) -> (Self, Vec<f32>) {
        let images = tensors.layer.batch as usize;
        if images == 1 {
            let (outputs, peaks) = tensors.convolve(threads);
            return (Self::fitting(tensors, &peaks, headroom), outputs);
        }
        // Each image is brought to a peak of 1, so that a loud one does not drown the others.
        let each_image = || tensors.inputs.chunks(tensors.inputs.len() / images);
        let gain = |image| filling(peak(image), Self::FULL_WORD.into()) as f32;
        let image_gains = Vec::from_iter(each_image().map(gain));
        let level = each_image().zip(&image_gains);
        let level = FloatTensors {
            layer: tensors.layer.clone(),
            inputs: level.flat_map(|(image, gain)| image.iter().map(move |it| it * gain)).collect(),
            weights: (&*tensors.weights).into(),
        };
        let (mut outputs, peaks) = level.convolve(threads);
        let image_outputs = outputs.len() / images;
        for (image, gain) in outputs.chunks_mut(image_outputs).zip(&image_gains) {
            image.iter_mut().for_each(|output| *output /= gain);
        }
        (Self { image_gains, ..Self::fitting(&level, &peaks, headroom) }, outputs)
    }

    /// Scales for these weights, and for any inputs like those that gave `peaks`.
    pub fn for_later_inputs(tensors: &FloatTensors, peaks: &Peaks, headroom: f64) -> Self {
        let loudest = peaks.input();
        let expected = |&seen: &f32| match seen > 0.0 {
            true => loudest.min(seen * CHANNEL_HEADROOM),
            false => loudest,
        };
        let inputs = peaks.inputs.iter().map(expected).collect();
        Self::fitting(tensors, &Peaks { inputs, ..peaks.clone() }, headroom)
    }

    /// Where the weights change too, a channel has no identity from one sample to the next.
    pub fn for_later_operands(peaks: &Peaks, headroom: f64) -> Self {
        let input_scale = filling(peaks.input(), headroom);
        let by_weights = input_scale * filling(peaks.weight, headroom) / ONE;
        Self {
            input_scales: vec![input_scale as f32],
            output_scales: vec![filling(peak(&peaks.sums), headroom).min(by_weights)],
            image_gains: Vec::new(),
        }
    }

    /// Each filter's sums fill a word. That fixes the product of an input's scale and its weights'.
    /// The weights get all the bits that they can, since their errors are the same at every position,
    /// where those of the inputs average out.
    fn fitting(tensors: &FloatTensors, peaks: &Peaks, headroom: f64) -> Self {
        let full_weight = f64::from(Self::FULL_WORD) / ONE;
        let mut output_scales = Vec::from_iter(peaks.sums.iter().map(|&it| filling(it, headroom)));
        let mut least_scales = vec![0.0_f64; peaks.inputs.len()];
        each_kernel(tensors, |filter, channel, weight| {
            let least = weight * output_scales[filter] / full_weight;
            least_scales[channel] = least_scales[channel].max(least);
        });
        let input_scale = |(&input, &least): (&f32, &f64)| {
            let most = filling(input, headroom);
            let scale = if least > 0.0 { most.min(least) } else { most };
            scale.max(1.0 / MAX_SCALE) as f32
        };
        let input_scales = Vec::from_iter(peaks.inputs.iter().zip(&least_scales).map(input_scale));
        // Where the inputs and the weights cannot both fit, the sums must give way.
        each_kernel(tensors, |filter, channel, weight| {
            let most = full_weight * f64::from(input_scales[channel]) / weight;
            output_scales[filter] = output_scales[filter].min(most);
        });
        Self { input_scales, output_scales, image_gains: Vec::new() }
    }

    /// Whether its lists have the lengths that `layer` needs.
    pub fn suits(&self, layer: &Layer) -> bool {
        [1, layer.in_channels].contains(&(self.input_scales.len() as u64))
            && [1, layer.out_channels].contains(&(self.output_scales.len() as u64))
            && [0, layer.batch].contains(&(self.image_gains.len() as u64))
    }

    fn image_gain(&self, image: usize) -> f32 {
        self.image_gains.get(image).copied().unwrap_or(1.0)
    }

    pub fn input_scale(&self, channel: usize) -> f32 {
        self.input_scales[channel % self.input_scales.len()]
    }

    fn output_scale(&self, filter: usize) -> f64 {
        self.output_scales[filter % self.output_scales.len()]
    }

    pub fn weight_scale(&self, filter: usize, channel: usize) -> f32 {
        (self.output_scale(filter) * ONE / f64::from(self.input_scale(channel))) as f32
    }

    pub fn input_words(&self, layer: &Layer, inputs: &[f32]) -> Words {
        input_words(self, layer, inputs)
    }

    pub fn weight_words(&self, layer: &Layer, weights: &[f32]) -> Words {
        weight_words(self, layer, weights)
    }

    /// The floats that a layer's NCHW output stands for.
    pub fn floats(&self, layer: &Layer, outputs: &[Word]) -> Vec<f32> {
        let (filters, mut floats) = (layer.out_channels as usize, Vec::new());
        let planes = outputs.chunks((layer.rows.output() * layer.columns.output()) as usize);
        for (index, plane) in planes.enumerate() {
            let gain = f64::from(self.image_gain(index / filters));
            let step = 1.0 / (self.output_scale(index % filters) * gain);
            floats.extend(plane.iter().map(|&word| (f64::from(word) * step) as f32));
        }
        floats
    }

    /// Each image's signal-to-noise ratio in the hardware's arithmetic, against its `outputs` in
    /// float. It steps no cycle.
    pub fn foresee(&self, tensors: &FloatTensors, outputs: &[f32]) -> Vec<f64> {
        let FloatTensors { layer, inputs, weights } = tensors;
        let words = Tensors {
            inputs: self.input_words(layer, inputs).words,
            weights: self.weight_words(layer, weights).words,
        };
        let found = self.floats(layer, &convolve(layer, &words, Self::FRAC_BITS));
        let images = layer.batch as usize;
        Noise::of_samples(outputs, &found, images, outputs.len() / images)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn input_words(scales: &Scales, layer: &Layer, inputs: &[f32]) -> Words {
    let (channels, mut words) = (layer.in_channels as usize, Words::default());
    for (index, plane) in inputs.chunks(input_plane(layer)).enumerate() {
        let gain = scales.image_gain(index / channels);
        let scale = scales.input_scale(index % channels);
        words.extend(plane.iter().map(|float| float * gain * scale));
    }
    words
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn weight_words(scales: &Scales, layer: &Layer, weights: &[f32]) -> Words {
    let mut words = Words::default();
    for (filter, kernels) in weights.chunks(weights.len() / layer.out_channels as usize).enumerate()
    {
        let channels = first_channel(layer, filter)..;
        for (channel, kernel) in channels.zip(kernels.chunks(layer.taps() as usize)) {
            let scale = scales.weight_scale(filter, channel);
            words.extend(kernel.iter().map(|float| float * scale));
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use pebblesim_spec::Axis;

    use super::*;

    #[test]
    fn no_unit_of_an_image_a_channel_or_a_filter_costs_accuracy() {
        let mut random = fastrand::Rng::with_seed(1);
        for groups in [1, 2, 6] {
            let layer =
                Layer { batch: 3, groups, ..Layer::square("", 6, 6, Axis::new(6, 3, 1, 1)) };
            let mut units = || [0; 6].map(|_| 10_f32.powi(random.i32(-6..=6)));
            let (images, channels, filters) = (units(), units(), units());
            let mut noise = || random.f32() - 0.5;
            let inputs =
                (0..3 * 6 * 36).map(|at| noise() * images[at / 216] * channels[at / 36 % 6]);
            let inputs = inputs.collect();
            let kernels = 6 / groups as usize;
            let weight = |at: usize| {
                let (filter, kernel) = (at / 9 / kernels, at / 9 % kernels);
                noise() * filters[filter] / channels[first_channel(&layer, filter) + kernel]
            };
            let weights = (0..6 * kernels * 9).map(weight).collect();
            let tensors = FloatTensors { layer, inputs, weights };
            let (scales, outputs) = Scales::of_own(&tensors, Scales::OWN_HEADROOM, 1);
            let ratios = scales.foresee(&tensors, &outputs);
            assert!(ratios.iter().all(|&ratio| ratio > 65.0), "{ratios:?}");
        }
    }

    #[test]
    fn zeros_have_finite_scales_and_stay_zeros() {
        for (input, weight) in [(0.0, 1.0), (1.0, 0.0), (0.0, 0.0)] {
            let layer = Layer { batch: 2, ..Layer::gemm("", 1, 1, 2) };
            let (inputs, weights) = (vec![input; 4].into(), vec![weight; 2].into());
            let tensors = FloatTensors { layer, inputs, weights };
            let (scales, outputs) = Scales::of_own(&tensors, 1.0, 1);
            assert!(scales.input_scales.iter().all(|it| it.is_normal()), "{scales:?}");
            assert_eq!(scales.foresee(&tensors, &outputs), [200.0; 2]);
        }
    }
}
