//! The convolution as a plain loop nest.

use pebblesim_spec::{Axis, Layer};

use crate::Tensors;

#[inline(always)]
fn accumulate(psum: i16, input: i16, weight: i16, frac_bits: u8) -> i16 {
    let half = (1 << frac_bits) >> 1;
    let term = (i32::from(input) * i32::from(weight) + half) >> frac_bits;
    psum.saturating_add(term.clamp(i16::MIN.into(), i16::MAX.into()) as i16)
}

/// The input that an output meets at a tap, or `None` in the padding. Padding adds a term of 0.
#[inline(always)]
fn source(axis: &Axis, output: usize, tap: usize) -> Option<usize> {
    let position =
        (output as u64 * axis.stride + tap as u64 * axis.dilation).checked_sub(axis.pad_before)?;
    (position < axis.input).then_some(position as usize)
}

/// Filters that are computed side by side, so that the compiler can vectorise the inner loop.
const FILTERS: usize = 64;

/// The layer's output, as NCHW.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub fn convolve(layer: &Layer, tensors: &Tensors, frac_bits: u8) -> Vec<i16> {
    let [_, in_channels, in_height, in_width] = layer.input_shape().map(|size| size as usize);
    let [_, group_channels, kernel_height, kernel_width] =
        layer.weight_shape().map(|size| size as usize);
    let [batch, out_channels, height, width] = layer.output_shape().map(|size| size as usize);
    let group_filters = layer.group_out_channels() as usize;
    let (taps, terms) =
        (kernel_height * kernel_width, group_channels * kernel_height * kernel_width);

    let mut outputs = vec![0; batch * out_channels * height * width];
    let mut weights = vec![[0; FILTERS]; terms];
    let mut window = Vec::with_capacity(taps);
    for group in 0..layer.groups as usize {
        let filters = group * group_filters..(group + 1) * group_filters;
        for first in filters.clone().step_by(FILTERS) {
            let filters = first..filters.end.min(first + FILTERS);
            for (term, weights) in weights.iter_mut().enumerate() {
                for (weight, filter) in weights.iter_mut().zip(filters.clone()) {
                    *weight = tensors.weights[filter * terms + term];
                }
            }
            for position in 0..batch * height * width {
                let (image, y, x) =
                    (position / (height * width), position / width % height, position % width);
                window.clear();
                window.extend((0..taps).filter_map(|tap| {
                    let row = source(&layer.rows, y, tap / kernel_width)?;
                    let column = source(&layer.columns, x, tap % kernel_width)?;
                    Some((tap, row * in_width + column))
                }));

                let mut psums = [0; FILTERS];
                for (channel, weights) in weights.chunks_exact(taps).enumerate() {
                    let plane = image * in_channels + group * group_channels + channel;
                    let plane = &tensors.inputs[plane * in_height * in_width..];
                    for &(tap, offset) in &window {
                        let input = plane[offset];
                        for (psum, &weight) in psums.iter_mut().zip(&weights[tap]) {
                            *psum = accumulate(*psum, input, weight, frac_bits);
                        }
                    }
                }
                for (psum, filter) in psums.into_iter().zip(filters.clone()) {
                    outputs[((image * out_channels + filter) * height + y) * width + x] = psum;
                }
            }
        }
    }
    outputs
}

/// The sum of the first `terms` terms of the output at image, channel, row and column.
pub fn partial_sum(
    layer: &Layer,
    tensors: &Tensors,
    frac_bits: u8,
    output: [u64; 4],
    terms: u64,
) -> i16 {
    let [image, filter, y, x] = output;
    let [_, channels, kernel_height, kernel_width] = layer.weight_shape();
    (0..terms).fold(0, |psum, term| {
        let channel = filter / layer.group_out_channels() * channels + term / layer.taps();
        let row = source(&layer.rows, y as usize, (term / kernel_width % kernel_height) as usize);
        let column = source(&layer.columns, x as usize, (term % kernel_width) as usize);
        let input = row.zip(column).map_or(0, |(row, column)| {
            let plane = (image * layer.in_channels + channel) * layer.rows.input;
            tensors.inputs[(plane as usize + row) * layer.columns.input as usize + column]
        });
        let weight = tensors.weights[(filter * channels * layer.taps() + term) as usize];
        accumulate(psum, input, weight, frac_bits)
    })
}

/// Outputs that ended at either end of the 16-bit range, where errors can hide.
pub fn saturated_outputs(outputs: &[i16]) -> u64 {
    outputs.iter().filter(|&&output| output == i16::MIN || output == i16::MAX).count() as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stimulus;

    #[test]
    fn terms_round_half_up_and_both_steps_saturate() {
        for (psum, input, weight, frac_bits, expected) in [
            (0, 3, 1, 1, 2),
            (0, -3, 1, 1, -1),
            (5, 7, -3, 0, -16),
            (-1, i16::MIN, i16::MIN, 15, 32766),
            (-100, 300, 300, 0, 32667),
            (32000, 100, 100, 0, i16::MAX),
            (-32000, -100, 100, 0, i16::MIN),
        ] {
            assert_eq!(accumulate(psum, input, weight, frac_bits), expected);
        }
    }

    #[test]
    fn strided_windows_sum_as_worked_out_on_paper() {
        let layer = Layer::square("a", 1, 1, Axis::new(6, 3, 2, 0));
        let tensors = Tensors { inputs: (0..36).collect(), weights: vec![1; 9] };
        assert_eq!(convolve(&layer, &tensors, 0), [63, 81, 171, 189]);
    }

    #[test]
    fn every_output_is_its_full_partial_sum() {
        let mut layer = Layer::square("a", 4, 140, Axis::new(5, 2, 2, 1));
        (layer.batch, layer.groups, layer.columns.dilation, layer.rows.kernel) = (2, 2, 2, 3);
        let tensors = Stimulus::Saturating.generate(&layer, 3, 9);
        let [_, channels, height, width] = layer.output_shape();
        for (n, output) in (0..).zip(convolve(&layer, &tensors, 3)) {
            let plane = n / (height * width);
            let place = [plane / channels, plane % channels, n / width % height, n % width];
            assert_eq!(output, partial_sum(&layer, &tensors, 3, place, 12));
        }
    }
}
