//! Sliding windows: the geometry that convolutions and pools share.

use pebblesim_spec::Axis;

use super::operation::Operation;
use super::proto::Node;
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

fn too_small(axis: &Axis) -> String {
    let (span, padded) = (axis.span(1, axis.kernel), axis.padded());
    format!("the kernel spans {span} inputs, but the padded input has only {padded}")
}

/// The outputs of a convolution along an axis.
pub fn output_size(axis: &Axis) -> Result<i64, String> {
    let fits = axis.span(1, axis.kernel) <= axis.padded();
    fits.then(|| axis.output() as i64).ok_or_else(|| too_small(axis))
}

/// Pools may round up, to a last window that starts on the input. As in ONNX Runtime, a first
/// window may always overhang by less than a stride.
fn pooled_size(axis: &Axis, rounds_up: bool) -> Result<i64, String> {
    let (span, padded) = (axis.span(1, axis.kernel), axis.padded());
    let slack = if rounds_up || span > padded { axis.stride - 1 } else { 0 };
    let steps = (padded + slack).checked_sub(span).ok_or_else(|| too_small(axis))? / axis.stride;
    let starts_past_input = rounds_up && steps * axis.stride >= axis.pad_before + axis.input;
    Ok(steps as i64 + i64::from(!starts_past_input))
}

fn pooled_axes(op: &Operation, image: &[i64]) -> Result<Vec<(Axis, i64)>, String> {
    let axes = axes(op, image, op.ints("kernel_shape").unwrap_or_default())?;
    axes.into_iter().map(|axis| Ok((axis, pooled_size(&axis, op.flag("ceil_mode"))?))).collect()
}

/// Each spatial axis of a pool over `image`, and its outputs.
pub fn pool_axes(node: &Node, image: &[usize]) -> Result<Vec<(Axis, i64)>, String> {
    let image: Shape = image.iter().map(|&size| size as i64).collect();
    pooled_axes(&Operation::new(node, &[]), &image)
}

pub fn pool(op: &Operation) -> Result<Shape, String> {
    let image = &op.input(0)?.shape;
    let sizes = pooled_axes(op, image)?.into_iter().map(|(_, size)| size);
    Ok(image[..2].iter().copied().chain(sizes).collect())
}

pub fn unpool(op: &Operation) -> Result<Shape, String> {
    if let Some(shape) = op.list("output_shape", 2)? {
        return Ok(shape);
    }
    let image = &op.input(0)?.shape;
    let axes = axes(op, image, op.ints("kernel_shape").unwrap_or_default())?;
    let sizes = spread(op, &axes)?.into_iter().map(|(_, size)| size);
    Ok(image[..2].iter().copied().chain(sizes).collect())
}

/// For each axis of a window run backwards, the outputs that are cut from its start, and those
/// that are kept. Where the standard and ONNX Runtime differ, this follows ONNX Runtime.
pub fn spread(op: &Operation, axes: &[Axis]) -> Result<Vec<(i64, i64)>, String> {
    let extras = per_axis(op, "output_padding", axes.len(), 0)?;
    let given = op.ints("output_shape").unwrap_or_default();
    let given = in_range("output_shape", &given[given.len().saturating_sub(axes.len())..], 1)?;
    let mode = op.text("auto_pad");
    let spread = |(index, axis): (usize, &Axis)| {
        let full = axis.span(axis.input, axis.kernel) + extras[index];
        let same = mode.starts_with("SAME").then(|| full.min(axis.input * axis.stride));
        let (cut, size) = match given.get(index).copied().or(same) {
            Some(size) if mode == "SAME_UPPER" => (full.saturating_sub(size) / 2, size),
            Some(size) => (full.saturating_sub(size).div_ceil(2), size),
            None => (axis.pad_before, full.saturating_sub(axis.pad_before + axis.pad_after)),
        };
        let is_in_range = full <= MAX_SIZE as u64;
        is_in_range.then_some((cut as i64, size as i64)).ok_or("its output is too large".to_owned())
    };
    axes.iter().enumerate().map(spread).collect()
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
