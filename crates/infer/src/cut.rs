//! A long sum as several short ones, which the host adds.
//!
//! A sum must fit one word, so the more terms it has, the fewer bits each can have. Its parts
//! become groups of the layer that runs, and each of those gets a whole word.

use std::borrow::Cow;

use pebblesim_job::{FloatTensors, Room, Scales, lowest_ratio};
use pebblesim_spec::{Axis, Layer, Sum};

use crate::thinned::thinned;

/// A layer that keeps this ratio runs whole, as `sim` runs it.
const WHOLE_DB: f64 = 45.0;
/// If a few of its positions keep this one, the others need no trial.
const PLAINLY_WHOLE_DB: f64 = WHOLE_DB + 3.0;
/// One that does not is cut until it reaches this, or until its parts are this short.
const CUT_DB: f64 = 60.0;
const FEWEST_TERMS: u64 = 32;
/// Taps become channels only while the inputs then have at most this many words.
const MOST_UNROLLED_WORDS: u64 = 1 << 26;

/// A layer, and the parts of each of its sums. With one part it changes nothing.
#[derive(Debug, Clone)]
pub struct Cut {
    whole: Layer,
    parts: u64,
}

impl Cut {
    pub fn new(whole: &Layer, parts: u64) -> Self {
        Self { whole: whole.clone(), parts }
    }

    /// The fewest parts in which these tensors keep their answer, and that answer in float.
    pub fn parts_needed(tensors: FloatTensors, room: Room, threads: usize) -> (u64, Vec<f32>) {
        let most = Self::most_parts(&tensors.layer);
        if most == 1 || room.sum_bits == Sum::BITS {
            return (1, tensors.convolve(threads).0);
        }
        let try_out = |scales: &Scales, tensors: &FloatTensors, outputs: &[f32]| {
            lowest_ratio(scales.foresee(tensors, outputs, room.sum_bits)).1
        };
        let (scales, outputs) = Scales::of_own(&tensors, room, threads);
        let of_few = thinned(&tensors, &outputs).map(|(few, kept)| try_out(&scales, &few, &kept));
        if of_few >= Some(PLAINLY_WHOLE_DB) {
            return (1, outputs);
        }
        let mut ratio = try_out(&scales, &tensors, &outputs);
        let (mut parts, mut wanted) = (1, WHOLE_DB);
        while ratio < wanted && parts < most {
            parts = most.min(4 * parts);
            wanted = CUT_DB;
            let cut = Self::new(&tensors.layer, parts).tensors(tensors.clone());
            let (scales, sums) = Scales::of_own(&cut, room, threads);
            ratio = try_out(&scales, &cut, &sums);
        }
        (parts, outputs)
    }

    pub fn most_parts(layer: &Layer) -> u64 {
        let terms = layer.group_in_channels() * layer.taps();
        let unrolled_words = layer.macs() / layer.group_out_channels();
        let can_unroll = unrolled_words <= MOST_UNROLLED_WORDS;
        let divisible = if can_unroll { terms } else { layer.group_in_channels() };
        divisible.min(terms / FEWEST_TERMS).max(1)
    }

    pub fn parts(&self) -> u64 {
        self.parts
    }

    /// Sums are cut between channels. If there are too few, each tap becomes one.
    fn unrolls_taps(&self) -> bool {
        self.parts > self.whole.group_in_channels()
    }

    /// The layer that runs. Channels of zeros make its parts equal.
    pub fn layer(&self) -> Layer {
        let mut layer = self.whole.clone();
        if self.unrolls_taps() {
            layer.in_channels *= layer.taps();
            layer.rows = Axis::new(layer.rows.output(), 1, 1, 0);
            layer.columns = Axis::new(layer.columns.output(), 1, 1, 0);
        }
        let groups = layer.groups * self.parts;
        let in_channels = groups * layer.group_in_channels().div_ceil(self.parts);
        Layer { groups, in_channels, out_channels: layer.out_channels * self.parts, ..layer }
    }

    pub fn tensors<'a>(&self, whole: FloatTensors<'a>) -> FloatTensors<'a> {
        let (inputs, weights) = (self.inputs(whole.inputs), self.weights(whole.weights));
        FloatTensors { layer: self.layer(), inputs, weights }
    }

    /// This and [`Self::weights`] only copy values and insert zeros.
    pub fn inputs<'a>(&self, whole: Cow<'a, [f32]>) -> Cow<'a, [f32]> {
        if self.parts == 1 {
            return whole;
        }
        let whole = if self.unrolls_taps() { self.windows(&whole).into() } else { whole };
        let groups = (self.whole.batch * self.whole.groups) as usize;
        let padded_words = self.layer().input_words() as usize / groups;
        let group_inputs = whole.chunks(whole.len() / groups);
        group_inputs.flat_map(|group| padded(group, padded_words)).collect()
    }

    /// For each input plane and tap, the plane of inputs that the tap meets.
    fn windows(&self, inputs: &[f32]) -> Vec<f32> {
        let Layer { rows, columns, .. } = &self.whole;
        let mut windows = Vec::new();
        for plane in inputs.chunks((rows.input * columns.input) as usize) {
            for tap in 0..self.whole.taps() {
                windows.extend((0..rows.output() * columns.output()).map(|output| {
                    let y = rows.input_at(output / columns.output(), tap / columns.kernel);
                    let x = columns.input_at(output % columns.output(), tap % columns.kernel);
                    y.zip(x).map_or(0.0, |(y, x)| plane[(y * columns.input + x) as usize])
                }));
            }
        }
        windows
    }

    pub fn weights<'a>(&self, whole: Cow<'a, [f32]>) -> Cow<'a, [f32]> {
        if self.parts == 1 {
            return whole;
        }
        let layer = self.layer();
        let part_terms = (layer.group_in_channels() * layer.taps()) as usize;
        let mut weights = Vec::new();
        for group in whole.chunks(whole.len() / self.whole.groups as usize) {
            for part in 0..self.parts as usize {
                for filter in group.chunks(whole.len() / self.whole.out_channels as usize) {
                    let rest = filter.get(part * part_terms..).unwrap_or_default();
                    weights.extend(padded(rest, part_terms));
                }
            }
        }
        weights.into()
    }

    /// Where a part of an output of the whole layer lies among those of the layer that runs.
    pub fn place_of(&self, output: usize, part: usize) -> usize {
        let [_, _, height, width] = self.whole.output_shape();
        let group_words = (self.whole.group_out_channels() * height * width) as usize;
        (output / group_words * self.parts as usize + part) * group_words + output % group_words
    }

    /// The whole layer's output.
    pub fn add_parts(&self, outputs: Vec<f32>) -> Vec<f32> {
        let parts = self.parts as usize;
        if parts == 1 {
            return outputs;
        }
        let sum = |output| (0..parts).map(|part| outputs[self.place_of(output, part)]).sum::<f32>();
        (0..outputs.len() / parts).map(sum).collect()
    }
}

/// The first `length` of `values`, with zeros where they run out.
fn padded(values: &[f32], length: usize) -> impl Iterator<Item = f32> {
    values.iter().copied().chain(std::iter::repeat(0.0)).take(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_parts_adds_up_to_the_whole() {
        let rows = Axis { dilation: 2, ..Axis::new(7, 3, 2, 1) };
        let columns = Axis { pad_after: 2, ..Axis::new(4, 2, 1, 0) };
        let layer = Layer { batch: 2, groups: 2, columns, ..Layer::square("", 10, 4, rows) };
        let mut random = fastrand::Rng::with_seed(1);
        let mut integers = |count| (0..count).map(|_| f32::from(random.i8(..))).collect();
        let (inputs, weights) = (integers(layer.input_words()), integers(layer.weight_words()));
        let whole = FloatTensors { layer, inputs, weights };
        for parts in 1..=30 {
            let cut = Cut::new(&whole.layer, parts);
            let (outputs, _) = cut.tensors(whole.clone()).convolve(1);
            assert_eq!(cut.add_parts(outputs), whole.convolve(1).0, "{parts}");
        }
    }
}
