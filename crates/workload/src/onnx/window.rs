//! Sliding windows: the geometry that convolutions and pools share.

use pebblesim_spec::Axis;

use super::operation::Operation;
use super::value::{MAX_SIZE, Shape};

/// The spatial axes of a window of size `kernel` that slides over a channels-first `image`.
pub fn axes(op: &Operation, image: &[i64], kernel: &[i64]) -> Result<Vec<Axis>, String> {
    let rank = kernel.len();
    if rank == 0 || image.len() != rank + 2 {
        return Err(format!("a {rank}-D kernel does not suit the input {image:?}"));
    }
    let inputs = in_range("the input size", &image[2..], 1)?;
    let kernel = in_range("the kernel size", kernel, 1)?;
    let strides = per_axis(op, "strides", rank, 1)?;
    let dilations = per_axis(op, "dilations", rank, 1)?;
    let pads = per_axis(op, "pads", 2 * rank, 0)?;
    let axis = |index: usize| {
        let unpadded = Axis::new(inputs[index], kernel[index], strides[index], 0);
        let axis = Axis { dilation: dilations[index], ..unpadded };
        let same =
            axis.span(axis.input.div_ceil(axis.stride), axis.kernel).saturating_sub(axis.input);
        let (pad_before, pad_after) = match op.text("auto_pad") {
            "" | "NOTSET" => (pads[index], pads[rank + index]),
            "VALID" => (0, 0),
            "SAME_UPPER" => (same / 2, same.div_ceil(2)),
            "SAME_LOWER" => (same.div_ceil(2), same / 2),
            other => return Err(format!("auto_pad {other:?} is unknown")),
        };
        Ok(Axis { pad_before, pad_after, ..axis })
    };
    (0..rank).map(axis).collect()
}

/// The outputs along an axis. Pools may round up, to a last window that starts on the input.
pub fn output_size(axis: &Axis, rounds_up: bool) -> Result<i64, String> {
    let (span, padded) = (axis.span(1, axis.kernel), axis.padded());
    let slack = if rounds_up { axis.stride - 1 } else { 0 };
    let travel = (padded + slack).checked_sub(span).ok_or_else(|| {
        format!("the kernel spans {span} inputs, but the padded input has only {padded}")
    })?;
    let steps = travel / axis.stride;
    let starts_past_input = rounds_up && steps * axis.stride >= axis.pad_before + axis.input;
    Ok(steps as i64 + i64::from(!starts_past_input))
}

pub fn pool(op: &Operation) -> Result<Shape, String> {
    let image = &op.input(0)?.shape;
    let axes = axes(op, image, op.ints("kernel_shape").unwrap_or_default())?;
    let sizes = axes.iter().map(|axis| output_size(axis, op.flag("ceil_mode")));
    image[..2].iter().copied().map(Ok).chain(sizes).collect()
}

pub fn transposed_convolution(op: &Operation) -> Result<Shape, String> {
    let (image, weights) = (&op.input(0)?.shape, &op.input(1)?.shape);
    let axes = axes(op, image, weights.get(2..).unwrap_or_default())?;
    spread(op, &axes, vec![image[0], weights[1].saturating_mul(op.int("group", 1))])
}

pub fn unpool(op: &Operation) -> Result<Shape, String> {
    let image = &op.input(0)?.shape;
    let axes = axes(op, image, op.ints("kernel_shape").unwrap_or_default())?;
    op.list("output_shape", 2)?.map_or_else(|| spread(op, &axes, image[..2].to_vec()), Ok)
}

/// Appends to `shape` the sizes that a window run backwards gives.
fn spread(op: &Operation, axes: &[Axis], mut shape: Shape) -> Result<Shape, String> {
    if let Some(sizes) = op.ints("output_shape") {
        shape.extend(&sizes[sizes.len().saturating_sub(axes.len())..]);
        return Ok(shape);
    }
    for (axis, extra) in axes.iter().zip(per_axis(op, "output_padding", axes.len(), 0)?) {
        let size = if op.text("auto_pad").starts_with("SAME") {
            axis.input * axis.stride
        } else {
            let padding = axis.pad_before + axis.pad_after;
            (axis.span(axis.input, axis.kernel) + extra).saturating_sub(padding)
        };
        shape.push(size as i64);
    }
    Ok(shape)
}

/// An attribute of `count` numbers, whose default is also the least allowed.
fn per_axis(op: &Operation, name: &str, count: usize, least: i64) -> Result<Vec<u64>, String> {
    match op.ints(name) {
        None => Ok(vec![least as u64; count]),
        Some(numbers) if numbers.len() == count => in_range(name, numbers, least),
        Some(numbers) => Err(format!("{name} has {} numbers, and needs {count}", numbers.len())),
    }
}

fn in_range(what: &str, numbers: &[i64], least: i64) -> Result<Vec<u64>, String> {
    if numbers.iter().all(|number| (least..=MAX_SIZE).contains(number)) {
        Ok(numbers.iter().map(|&number| number as u64).collect())
    } else {
        Err(format!("{what} is {numbers:?}, and each must be {least} to {MAX_SIZE}"))
    }
}
