//! Which inputs the windows along one axis touch, for any stride, dilation and padding.

use pebblesim_spec::Axis;

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The smallest move that lands on the same input: this many outputs on, and this many taps back.
fn repeat(axis: &Axis) -> (u64, u64) {
    let divisor = greatest_common_divisor(axis.stride, axis.dilation);
    (axis.dilation / divisor, axis.stride / divisor)
}

/// This axis's factor of the paper's R: the windows that share an input.
pub(crate) fn window_reuse(axis: &Axis) -> f64 {
    let (_, taps) = repeat(axis);
    (axis.kernel as f64 / taps as f64).clamp(1.0, axis.output() as f64)
}

/// Inputs read when the outputs are cut into tiles of `tile`, and each tile reads what it touches
/// once. Padding is not read. It takes a step for each tap.
pub(crate) fn tiled_inputs(axis: &Axis, tile: u64) -> u64 {
    let (repeat_outputs, repeat_taps) = repeat(axis);
    let outputs = axis.output();
    let inputs_of_tap = |tap: u64| {
        let outputs_before = |position: u64| {
            position.saturating_sub(tap * axis.dilation).div_ceil(axis.stride).min(outputs)
        };
        // An input counts for the tile's first output that touches it.
        let fresh = if tap + repeat_taps < axis.kernel { repeat_outputs.min(tile) } else { tile };
        let fresh_before = |output: u64| output / tile * fresh + (output % tile).min(fresh);
        fresh_before(outputs_before(axis.pad_before + axis.input))
            - fresh_before(outputs_before(axis.pad_before))
    };
    (0..axis.kernel).map(inputs_of_tap).sum()
}

/// Inputs that any window touches.
pub(crate) fn touched_inputs(axis: &Axis) -> u64 {
    // Taps and outputs can swap roles, so walk whichever are fewer.
    let swapped =
        Axis { kernel: axis.output(), stride: axis.dilation, dilation: axis.stride, ..*axis };
    let unreached = axis.padded() - axis.span(axis.output(), axis.kernel);
    let input = axis.input - unreached.saturating_sub(axis.pad_after).min(axis.input);
    if input == 0 {
        return 0;
    }
    let swapped = Axis { input, pad_after: axis.pad_after.saturating_sub(unreached), ..swapped };
    let walked = if swapped.kernel < axis.kernel { &swapped } else { axis };
    tiled_inputs(walked, walked.output())
}

/// Inputs that the windows of `outputs` neighbouring outputs touch, padding included.
pub(crate) fn window_inputs(axis: &Axis, outputs: u64) -> u64 {
    let (repeat_outputs, repeat_taps) = repeat(axis);
    outputs * axis.kernel
        - outputs.saturating_sub(repeat_outputs) * axis.kernel.saturating_sub(repeat_taps)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn counts_match_a_walk_over_every_window() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let [input, kernel, stride, dilation, pad_before, pad_after] =
                [1..20, 1..7, 1..7, 1..5, 0..9, 0..9].map(|range| random.u64(range));
            let axis = Axis { input, kernel, stride, dilation, pad_before, pad_after };
            if axis.span(1, kernel) > axis.padded() {
                continue;
            }
            let touched = |first: u64, tile: u64| -> BTreeSet<u64> {
                (first..axis.output().min(first + tile))
                    .flat_map(|output| (0..kernel).map(move |tap| output * stride + tap * dilation))
                    .collect()
            };
            let read = |tile: u64| -> u64 {
                let firsts = (0..axis.output()).step_by(tile as usize);
                let positions = firsts.flat_map(|first| touched(first, tile));
                positions.filter(|at| (pad_before..pad_before + input).contains(at)).count() as u64
            };
            let tile = random.u64(1..=axis.output());
            assert_eq!(tiled_inputs(&axis, tile), read(tile), "{axis:?} in tiles of {tile}");
            assert_eq!(window_inputs(&axis, tile), touched(0, tile).len() as u64, "{axis:?}");
            assert_eq!(touched_inputs(&axis), read(axis.output()), "{axis:?}");
        }
    }
}
