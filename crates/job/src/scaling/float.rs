//! A layer in float, summed in the hardware's order so that the peak partial sums are known.

use std::borrow::Cow;

use pebblesim_spec::{Axis, Layer};

use crate::run_longest_first;

/// A layer with its NCHW inputs and OIHW weights.
#[derive(Debug, Clone)]
pub struct FloatTensors<'a> {
    pub layer: Layer,
    pub inputs: Cow<'a, [f32]>,
    pub weights: Cow<'a, [f32]>,
}

/// The largest magnitudes that a layer met. One that met a NaN is a NaN.
#[derive(Debug, Clone)]
pub struct Peaks {
    /// Of each input channel.
    pub(super) inputs: Vec<f32>,
    pub(super) weight: f32,
    /// Of each filter's partial sums.
    pub(super) sums: Vec<f32>,
}

impl Peaks {
    pub fn input(&self) -> f32 {
        peak(&self.inputs)
    }

    pub fn weight(&self) -> f32 {
        self.weight
    }

    pub fn include(&mut self, other: &Self) {
        self.weight = self.weight.max(other.weight);
        let own = self.inputs.iter_mut().chain(&mut self.sums);
        for (peak, other) in own.zip(other.inputs.iter().chain(&other.sums)) {
            *peak = peak.max(*other);
        }
    }
}

impl FloatTensors<'_> {
    /// The layer's NCHW output, and the peaks on the way to it.
    pub fn convolve(&self, threads: usize) -> (Vec<f32>, Peaks) {
        let Self { layer, inputs, weights } = self;
        let (outputs, sums) = sums_and_peaks(layer, inputs, weights, threads);
        let mut of_channels = vec![0.0; layer.in_channels as usize];
        for (index, plane) in inputs.chunks(input_plane(layer)).enumerate() {
            let highest = &mut of_channels[index % layer.in_channels as usize];
            *highest = peak(&[*highest, peak(plane)]);
        }
        (outputs, Peaks { inputs: of_channels, weight: peak(weights), sums })
    }

    /// The first of the inputs and the weights that has a NaN or an infinity.
    pub fn not_finite(&self) -> Option<&'static str> {
        let parts = [("input", &self.inputs), ("weights", &self.weights)];
        parts.into_iter().find(|(_, floats)| !peak(floats).is_finite()).map(|(part, _)| part)
    }

    /// The memory that each thread of [`Self::convolve`] takes beside the tensors.
    pub fn scratch_bytes(layer: &Layer) -> u64 {
        let for_each_lane = layer.taps() * (8 + 4 * layer.group_in_channels());
        for_each_lane.saturating_mul(LANES as u64)
    }
}

pub(super) fn input_plane(layer: &Layer) -> usize {
    (layer.rows.input * layer.columns.input) as usize
}

/// The bits of `|value|`, which sort as the magnitudes do. Unlike `f32::max`, taking the largest of
/// these vectorises, and keeps a NaN.
#[inline(always)]
fn magnitude(value: f32) -> u32 {
    value.abs().to_bits()
}

#[inline]
pub(super) fn peak(values: &[f32]) -> f32 {
    f32::from_bits(values.iter().map(|&value| magnitude(value)).max().unwrap_or(0))
}

/// Positions that are computed side by side, in registers.
const LANES: usize = 32;
/// Less work than this is not worth a thread.
const MACS_FOR_A_THREAD: u64 = 1 << 22;

/// The layer's NCHW output, and for each filter the largest magnitude of any partial sum.
fn sums_and_peaks(
    layer: &Layer,
    inputs: &[f32],
    weights: &[f32],
    threads: usize,
) -> (Vec<f32>, Vec<f32>) {
    let [batch, filters, height, width] = layer.output_shape().map(|size| size as usize);
    let (plane, positions) = (height * width, batch * height * width);
    let threads = threads.min((layer.macs() / MACS_FOR_A_THREAD) as usize).max(1);
    let share = positions.div_ceil(threads).next_multiple_of(LANES);
    let firsts: Vec<usize> = (0..positions).step_by(share).collect();
    let part =
        |&first: &usize| sum_positions(layer, inputs, weights, first..positions.min(first + share));
    let parts = match &firsts[..] {
        [only] => vec![part(only)],
        all => run_longest_first(all, threads, |_| 0, part),
    };

    let (mut outputs, mut peaks) = (vec![0.0; positions * filters], vec![0.0_f32; filters]);
    for (first, (sums, part_peaks)) in firsts.into_iter().zip(parts) {
        for (filter, sums) in sums.chunks(sums.len() / filters).enumerate() {
            let (mut position, mut rest) = (first, sums);
            while !rest.is_empty() {
                let (image, at) = (position / plane, position % plane);
                let (run, later) = rest.split_at(rest.len().min(plane - at));
                outputs[(image * filters + filter) * plane + at..][..run.len()]
                    .copy_from_slice(run);
                position += run.len();
                rest = later;
            }
            peaks[filter] = f32::from_bits(magnitude(peaks[filter]).max(part_peaks[filter]));
        }
    }
    (outputs, peaks)
}

/// The input that an output meets at a tap, or `None` in the padding.
#[inline(always)]
fn source(axis: &Axis, output: usize, tap: usize) -> Option<usize> {
    let padded = output as u64 * axis.stride + tap as u64 * axis.dilation;
    padded.checked_sub(axis.pad_before).filter(|&at| at < axis.input).map(|at| at as usize)
}

/// Each filter's sums at `positions`, which count through the images, and its peak's bits.
fn sum_positions(
    layer: &Layer,
    inputs: &[f32],
    weights: &[f32],
    positions: std::ops::Range<usize>,
) -> (Vec<f32>, Vec<u32>) {
    let [_, in_channels, in_height, in_width] = layer.input_shape().map(|size| size as usize);
    let [_, filters, height, width] = layer.output_shape().map(|size| size as usize);
    let [_, channels, kernel_height, kernel_width] = layer.weight_shape().map(|size| size as usize);
    let (taps, in_plane) = (kernel_height * kernel_width, in_height * in_width);
    let (terms, group_filters) = (channels * taps, layer.group_out_channels() as usize);

    let (mut sums, mut peaks) = (vec![0.0; filters * positions.len()], vec![0; filters]);
    let mut offsets = vec![[0; LANES]; taps];
    let mut windows = vec![[0.0; LANES]; terms];
    for first in positions.clone().step_by(LANES) {
        let lanes = LANES.min(positions.end - first);
        for lane in 0..LANES {
            let (line, x) = ((first + lane) / width, (first + lane) % width);
            let (image, y) = (line / height * in_channels * in_plane, line % height);
            for (tap_row, offsets) in offsets.chunks_mut(kernel_width).enumerate() {
                let row = if lane < lanes { source(&layer.rows, y, tap_row) } else { None };
                for (tap, offsets) in offsets.iter_mut().enumerate() {
                    let place = row.zip(source(&layer.columns, x, tap));
                    // An offset past the tensor reads as padding.
                    offsets[lane] = place.map_or(usize::MAX, |(y, x)| image + y * in_width + x);
                }
            }
        }
        for group in 0..layer.groups as usize {
            for (channel, windows) in windows.chunks_mut(taps).enumerate() {
                let inputs = &inputs[(group * channels + channel) * in_plane..];
                for (window, offsets) in windows.iter_mut().zip(&offsets) {
                    for (input, &offset) in window.iter_mut().zip(offsets) {
                        *input = inputs.get(offset).copied().unwrap_or(0.0);
                    }
                }
            }
            for filter in group * group_filters..(group + 1) * group_filters {
                let (totals, highest) = sum_lanes(&windows, &weights[filter * terms..][..terms]);
                let start = filter * positions.len() + first - positions.start;
                sums[start..][..lanes].copy_from_slice(&totals[..lanes]);
                peaks[filter] = peaks[filter].max(highest);
            }
        }
    }
    (sums, peaks)
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn sum_lanes(windows: &[[f32; LANES]], weights: &[f32]) -> ([f32; LANES], u32) {
    let (mut sums, mut peaks) = ([0.0_f32; LANES], [0.0_f32; LANES]);
    for (window, weight) in windows.iter().zip(weights) {
        for ((sum, peak), input) in sums.iter_mut().zip(&mut peaks).zip(window) {
            *sum += input * weight;
            // Unlike `f32::max`, this compiles to one instruction.
            *peak = if *peak > sum.abs() { *peak } else { sum.abs() };
        }
    }
    (sums, peaks.into_iter().map(magnitude).fold(0, u32::max))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_on_the_way_counts_though_the_sum_returns() {
        let weights = [5.0, 2.0, -7.0, 1.0, -3.0, 1.0];
        let (outputs, peaks) = sums_and_peaks(&Layer::gemm("", 1, 2, 3), &[1.0; 3], &weights, 1);
        assert_eq!((outputs, peaks), (vec![0.0, -1.0], vec![7.0, 2.0]));
    }

    #[test]
    fn threads_change_nothing() {
        let layer =
            Layer { batch: 3, groups: 2, ..Layer::square("", 64, 66, Axis::new(13, 3, 1, 1)) };
        let numbers = |count| (0..count).map(|index| (index as f32).sin()).collect::<Vec<_>>();
        let (inputs, weights) = (numbers(layer.input_words()), numbers(layer.weight_words()));
        assert!(layer.macs() > 2 * MACS_FOR_A_THREAD);
        assert_eq!(
            sums_and_peaks(&layer, &inputs, &weights, 1),
            sums_and_peaks(&layer, &inputs, &weights, 2)
        );
    }
}
