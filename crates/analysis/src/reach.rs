//! Which inputs the windows along one axis touch, for any stride, dilation and padding.

use pebblesim_spec::Axis;

/// The smallest move that lands on the same input: this many outputs on, and this many taps back.
fn repeat(axis: &Axis) -> (u64, u64) {
    let (mut divisor, mut rest) = (axis.stride, axis.dilation);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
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
