//! The scales between a layer's floats and its words.

use std::iter::repeat_n;

use pebblesim_reference::{Tensors, compute_results};
use pebblesim_spec::{Arithmetic, Layer, StageData, Word};
use serde::{Deserialize, Serialize};

use super::float::{FloatTensors, Peaks, input_plane, peak};
use super::noise::Noise;
use super::stage::entry_for;

/// A sum is seldom more than 2 to this many times the largest product that two words can have.
const GROWTH_BITS: u32 = 3;
/// With these, a product's rounding is lost beside its operands'. Fewer would make the sums so large
/// that the stage's multiplier, which shares its shift with the residual's, had few bits left.
const FEWEST_FRAC_BITS: u8 = 10;
/// Keeps the scale of zeros, or nearly zeros, and its inverse within a float.
const MAX_SCALE: f64 = 1e36;
/// A quiet channel can be this many times louder in samples that a calibration has not seen.
const CHANNEL_HEADROOM: f32 = 16.0;

/// What scales may use.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Room {
    /// For inputs and sums, as a multiple of their peak.
    pub headroom: f64,
    pub sum_bits: u32,
}

impl Room {
    /// With all but the sign as fraction bits, no single product can clip a word. A wider sum needs
    /// fewer of its products' bits cut off.
    pub fn frac_bits(self) -> u8 {
        let needed = (2 * Word::BITS - 1 + GROWTH_BITS).saturating_sub(self.sum_bits);
        (needed as u8).clamp(FEWEST_FRAC_BITS, Scales::FRAC_BITS)
    }

    fn filling_sum(self, peak: f32) -> f64 {
        filling(peak, self.headroom) * f64::from(1 << (self.sum_bits - Word::BITS))
    }

    /// The scales of the words that sums with these peaks are narrowed to, unless sums are words.
    fn narrowing(self, peaks: &[f32]) -> Option<Narrowing> {
        let word_scales = peaks.iter().map(|&peak| filling(peak, self.headroom)).collect();
        (self.sum_bits > Word::BITS).then(|| Narrowing { frac_bits: self.frac_bits(), word_scales })
    }
}

/// What the scales of wide sums have beside the others.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Narrowing {
    pub frac_bits: u8,
    /// Of the words that the host gets, where it takes a layer's sums.
    pub word_scales: Vec<f64>,
}

/// A word is its float times its scale. A weight's scale is the one that takes its input's to its
/// output's. A list of one serves every channel.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Scales {
    pub input_scales: Vec<f32>,
    pub output_scales: Vec<f64>,
    /// What each image's scales are multiplied by. It is empty if the images share them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub image_gains: Vec<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub narrowing: Option<Narrowing>,
}

/// The scale at which `headroom` times `peak` fills a word.
fn filling(peak: f32, headroom: f64) -> f64 {
    let scale = f64::from(Scales::FULL_WORD) / (f64::from(peak) * headroom);
    if scale.is_nan() { 1.0 } else { scale.clamp(1.0 / MAX_SCALE, MAX_SCALE) }
}

/// What each channel may reach in samples like those that gave these peaks.
fn expected_peaks(seen: &[f32]) -> impl Iterator<Item = f32> {
    let loudest = peak(seen);
    seen.iter().map(move |&it| if it > 0.0 { loudest.min(it * CHANNEL_HEADROOM) } else { loudest })
}

/// Each filter's weights, with the place of its first among the taps of all input channels.
fn filters<'a>(layer: &Layer, weights: &'a [f32]) -> impl Iterator<Item = (usize, &'a [f32])> {
    let terms = weights.len() / layer.out_channels as usize;
    let group_filters = layer.group_out_channels() as usize;
    (0..).map(move |filter| filter / group_filters * terms).zip(weights.chunks(terms))
}

/// Words as they are made, and how many floats did not fit one.
#[derive(Debug, Default)]
pub struct Words {
    pub words: Vec<Word>,
    pub clipped: u64,
}

impl Words {
    #[inline(always)]
    pub fn extend(&mut self, scaled: impl Iterator<Item = f32>) {
        /// Adding it rounds a small float to even, and leaves that integer in the sum's low bits.
        /// Unlike a cast, this vectorises.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut clipped = 0;
        self.words.extend(scaled.map(|float| {
            clipped += u64::from(float.abs() >= Scales::FULL_WORD + 0.5);
            (float.clamp(-Scales::FULL_WORD, Scales::FULL_WORD) + ROUNDER).to_bits() as Word
        }));
        self.clipped += clipped;
    }
}

impl Scales {
    /// Those of a layer whose sums are words.
    pub const FRAC_BITS: u8 = 15;
    /// The peaks of the tensors themselves are exact, so only the rounding needs room.
    pub const OWN_HEADROOM: f64 = 1.02;
    pub const FULL_WORD: f32 = Word::MAX as f32;

    /// The best scales for just these tensors, and the layer's output in float.
    pub fn of_own(tensors: &FloatTensors, room: Room, threads: usize) -> (Self, Vec<f32>) {
        let images = tensors.layer.batch as usize;
        if images == 1 {
            let (outputs, peaks) = tensors.convolve(threads);
            return (Self::fitting(tensors, &peaks, room), outputs);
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
        (Self { image_gains, ..Self::fitting(&level, &peaks, room) }, outputs)
    }

    /// Scales for these weights, and for any inputs like those that gave `peaks`.
    pub fn for_later_inputs(tensors: &FloatTensors, peaks: &Peaks, room: Room) -> Self {
        let inputs = expected_peaks(&peaks.inputs).collect();
        Self::fitting(tensors, &Peaks { inputs, ..peaks.clone() }, room)
    }

    /// Where the weights change too, a channel has no identity from one sample to the next.
    pub fn for_later_operands(peaks: &Peaks, room: Room) -> Self {
        let (input_scale, sum) = (filling(peaks.input(), room.headroom), peak(&peaks.sums));
        let by_weights =
            input_scale * filling(peaks.weight, room.headroom) / f64::from(1 << room.frac_bits());
        Self {
            input_scales: vec![input_scale as f32],
            output_scales: vec![room.filling_sum(sum).min(by_weights)],
            narrowing: room.narrowing(&[sum]),
            ..Self::default()
        }
    }

    /// Each filter's sums fill their bits. That fixes the product of an input's scale and its weights'.
    /// The weights get all the bits that they can, since their errors are the same at every position,
    /// where those of the inputs average out.
    fn fitting(tensors: &FloatTensors, peaks: &Peaks, room: Room) -> Self {
        let FloatTensors { layer, weights, .. } = tensors;
        let output_scales = Vec::from_iter(peaks.sums.iter().map(|&it| room.filling_sum(it)));
        let mut scales =
            Self { output_scales, narrowing: room.narrowing(&peaks.sums), ..Self::default() };
        let least_scales = least_input_scales(&scales, layer, weights);
        let input_scale = |(&input, least): (&f32, f64)| {
            let most = filling(input, room.headroom);
            let scale = if least > 0.0 { most.min(least) } else { most };
            scale.max(1.0 / MAX_SCALE) as f32
        };
        scales.input_scales = peaks.inputs.iter().zip(least_scales).map(input_scale).collect();
        // Where the inputs and the weights cannot both fit, the sums must give way.
        lower_output_scales(&mut scales, layer, weights);
        scales
    }

    /// The largest scale of each channel of a tensor, for any samples like those that gave its peaks.
    pub fn filling_channels(peaks: &[f32], headroom: f64) -> Vec<f64> {
        expected_peaks(peaks).map(|peak| filling(peak, headroom)).collect()
    }

    /// The same for an input whose scales are given. Where a weight then does not fit, its sums give way.
    pub fn with_input_scales(
        &self,
        input_scales: Vec<f32>,
        layer: &Layer,
        weights: &[f32],
    ) -> Self {
        let output_scales =
            (0..layer.out_channels as usize).map(|it| self.output_scale(it)).collect();
        let mut scales = Self {
            input_scales,
            output_scales,
            image_gains: Vec::new(),
            narrowing: self.narrowing.clone(),
        };
        lower_output_scales(&mut scales, layer, weights);
        scales
    }

    /// Whether its lists have the lengths that `layer` needs.
    pub fn suits(&self, layer: &Layer) -> bool {
        [1, layer.in_channels].contains(&(self.input_scales.len() as u64))
            && [1, layer.out_channels].contains(&(self.output_scales.len() as u64))
            && self
                .narrowing
                .as_ref()
                .is_none_or(|it| it.word_scales.len() == self.output_scales.len())
            && [0, layer.batch].contains(&(self.image_gains.len() as u64))
    }

    pub fn frac_bits(&self) -> u8 {
        self.narrowing.as_ref().map_or(Self::FRAC_BITS, |it| it.frac_bits)
    }

    /// The word that stands for 1 in a product.
    fn one(&self) -> f64 {
        f64::from(1 << self.frac_bits())
    }

    /// The largest weight that a word holds, where inputs and sums have one scale.
    fn full_weight(&self) -> f64 {
        f64::from(Self::FULL_WORD) / self.one()
    }

    /// Those of the words that reach DRAM, if the host takes the layer's sums.
    pub fn word_scales(&self) -> &[f64] {
        self.narrowing.as_ref().map_or(&self.output_scales, |it| &it.word_scales)
    }

    /// What has the output stage make those words of wide sums.
    pub fn stage_data(&self, layer: &Layer) -> Option<StageData> {
        let scales = &self.narrowing.as_ref()?.word_scales;
        let entry = |filter: usize| {
            entry_for(scales[filter % scales.len()] / self.output_scale(filter), 0.0, 0.0)
        };
        Some(StageData {
            entries: (0..layer.out_channels as usize).map(entry).collect(),
            ..StageData::default()
        })
    }

    fn image_gain(&self, image: usize) -> f32 {
        self.image_gains.get(image).copied().unwrap_or(1.0)
    }

    pub fn input_scale(&self, channel: usize) -> f32 {
        self.input_scales[channel % self.input_scales.len()]
    }

    /// The input scale at each tap of each channel.
    fn tap_scales(&self, layer: &Layer) -> Vec<f64> {
        let channels = (0..layer.in_channels as usize).map(|it| f64::from(self.input_scale(it)));
        channels.flat_map(|scale| repeat_n(scale, layer.taps() as usize)).collect()
    }

    pub fn output_scale(&self, filter: usize) -> f64 {
        self.output_scales[filter % self.output_scales.len()]
    }

    pub fn weight_scale(&self, filter: usize, channel: usize) -> f32 {
        (self.output_scale(filter) * self.one() / f64::from(self.input_scale(channel))) as f32
    }

    pub fn input_words(&self, layer: &Layer, inputs: &[f32]) -> Words {
        input_words(self, layer, inputs)
    }

    pub fn weight_words(&self, layer: &Layer, weights: &[f32]) -> Words {
        weight_words(self, layer, weights)
    }

    /// The floats that a layer's NCHW output stands for.
    pub fn floats(&self, layer: &Layer, outputs: &[Word]) -> Vec<f32> {
        let (filters, scales, mut floats) =
            (layer.out_channels as usize, self.word_scales(), Vec::new());
        let planes = outputs.chunks((layer.rows.output() * layer.columns.output()) as usize);
        for (index, plane) in planes.enumerate() {
            let gain = f64::from(self.image_gain(index / filters));
            let step = 1.0 / (scales[index % filters % scales.len()] * gain);
            floats.extend(plane.iter().map(|&word| (f64::from(word) * step) as f32));
        }
        floats
    }

    /// Each image's signal-to-noise ratio in the hardware's arithmetic, against its `outputs` in
    /// float. It steps no cycle.
    pub fn foresee(&self, tensors: &FloatTensors, outputs: &[f32], sum_bits: u32) -> Vec<f64> {
        let FloatTensors { layer, inputs, weights } = tensors;
        let words = Tensors {
            inputs: self.input_words(layer, inputs).words,
            weights: self.weight_words(layer, weights).words,
            stage: self.stage_data(layer),
        };
        let mut results = vec![0; outputs.len()];
        compute_results(
            layer,
            &words,
            Arithmetic { frac_bits: self.frac_bits(), sum_bits },
            None,
            &mut results,
        );
        let found = self.floats(layer, &results);
        let images = layer.batch as usize;
        let noises = Noise::of_samples(outputs, &found, images, outputs.len() / images);
        noises.into_iter().map(Noise::snr_db).collect()
    }
}

/// For each input channel, the scale below which one of its weights would not fit a word.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn least_input_scales(scales: &Scales, layer: &Layer, weights: &[f32]) -> Vec<f64> {
    let mut largest = vec![0.0_f64; (layer.in_channels * layer.taps()) as usize];
    for ((first, weights), output_scale) in filters(layer, weights).zip(&scales.output_scales) {
        for (largest, weight) in largest[first..].iter_mut().zip(weights) {
            *largest = largest.max(f64::from(weight.abs()) * output_scale);
        }
    }
    let channels = largest.chunks(layer.taps() as usize);
    channels.map(|taps| taps.iter().copied().fold(0.0, f64::max) / scales.full_weight()).collect()
}

/// Lowers each filter's scale until all of its weights fit a word.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn lower_output_scales(scales: &mut Scales, layer: &Layer, weights: &[f32]) {
    let (tap_scales, full_weight) = (scales.tap_scales(layer), scales.full_weight());
    for ((first, weights), scale) in filters(layer, weights).zip(&mut scales.output_scales) {
        let taps = tap_scales[first..].iter().zip(weights);
        let limits = taps.map(|(input, weight)| full_weight * input / f64::from(weight.abs()));
        // Positive floats sort as their bits do, whose minimum vectorises.
        *scale = f64::from_bits(limits.map(f64::to_bits).fold(scale.to_bits(), u64::min));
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
    let (tap_scales, mut words) = (scales.tap_scales(layer), Words::default());
    for (filter, (first, weights)) in filters(layer, weights).enumerate() {
        let (taps, output) =
            (tap_scales[first..].iter().zip(weights), scales.output_scale(filter) * scales.one());
        words.extend(taps.map(|(&input, weight)| weight * (output / input) as f32));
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
                noise() * filters[filter] / channels[filter / kernels * kernels + kernel]
            };
            let weights = (0..6 * kernels * 9).map(weight).collect();
            let tensors = FloatTensors { layer, inputs, weights };
            for (sum_bits, least_db) in [(16, 65.0), (21, 78.0), (32, 78.0)] {
                let room = Room { headroom: Scales::OWN_HEADROOM, sum_bits };
                let (scales, outputs) = Scales::of_own(&tensors, room, 1);
                let ratios = scales.foresee(&tensors, &outputs, sum_bits);
                assert!(ratios.iter().all(|&ratio| ratio > least_db), "{sum_bits}: {ratios:?}");
            }
        }
    }

    #[test]
    fn words_round_to_even_and_count_what_is_clipped() {
        let mut words = Words::default();
        words.extend([0.5, 1.5, -2.5, -0.6, 32767.4, 32767.5, -1e9, f32::INFINITY].into_iter());
        assert_eq!(words.words, [0, 2, -2, -1, 32767, 32767, -32767, 32767]);
        assert_eq!(words.clipped, 3);
    }

    #[test]
    fn zeros_have_finite_scales_and_stay_zeros() {
        for (input, weight) in [(0.0, 1.0), (1.0, 0.0), (0.0, 0.0)] {
            let layer = Layer { batch: 2, ..Layer::gemm("", 1, 1, 2) };
            let (inputs, weights) = (vec![input; 4].into(), vec![weight; 2].into());
            let tensors = FloatTensors { layer, inputs, weights };
            let (scales, outputs) =
                Scales::of_own(&tensors, Room { headroom: 1.0, sum_bits: 16 }, 1);
            assert!(scales.input_scales.iter().all(|it| it.is_normal()), "{scales:?}");
            assert_eq!(scales.foresee(&tensors, &outputs, 16), [200.0; 2]);
        }
    }
}
