//! Operators that move elements by a rule: they join, cut, turn, repeat or pad.

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Tensor, count, shape_of, strides};

pub fn concat(call: &Call) -> Fallible<Tensor> {
    Tensor::concat(&call.all_inputs()?, call.required("axis")?.int)
}

pub fn split(call: &Call) -> Fallible<Vec<Tensor>> {
    let input = call.input(0)?;
    let axis = input.axis(call.int("axis", 0))?;
    let (whole, parts) = (input.shape()[axis], call.node.outputs.len());
    let sizes = match call.list("split", 1)?.filter(|sizes| !sizes.is_empty()) {
        Some(sizes) => sizes.iter().map(|&size| Ok(shape_of(&[size])?[0])).collect(),
        None => {
            let each = whole.div_ceil(parts.max(1));
            Fallible::Ok(Vec::from_iter(
                (0..parts).map(|at| each.min(whole.saturating_sub(at * each))),
            ))
        }
    }?;
    let is_as_stated = call.int("num_outputs", parts as i64) == parts as i64;
    if sizes.len() != parts || !is_as_stated || sizes.iter().sum::<usize>() != whole {
        return Err(format!("an axis of size {whole} does not split into {parts} as {sizes:?}"));
    }
    let mut end = 0;
    let part = |size: usize| {
        end += size;
        input.slice(axis, end - size..end)
    };
    sizes.into_iter().map(part).collect()
}

pub fn slice(call: &Call) -> Fallible<Tensor> {
    let mut sliced = call.input(0)?.clone();
    let (starts, ends) = (call.required_list("starts", 1)?, call.required_list("ends", 2)?);
    let axes = call.list("axes", 3)?.unwrap_or_else(|| (0..starts.len() as i64).collect());
    let steps = call.list("steps", 4)?.unwrap_or_else(|| vec![1; starts.len()]);
    if [&ends, &axes, &steps].iter().any(|list| list.len() != starts.len()) || steps.contains(&0) {
        return Err("each axis needs one start, one end and a step other than 0".into());
    }
    for (index, axis) in sliced.axes(&axes)?.into_iter().enumerate() {
        let (size, step) = (sliced.shape()[axis] as i64, steps[index]);
        let [start, end] =
            [starts[index], ends[index]].map(|at| if at < 0 { at + size } else { at });
        // Going down, the end may lie just before the first element.
        let (start, end) = match step {
            1.. => (start.clamp(0, size), end.clamp(0, size)),
            _ => (start.max(0).min(size - 1), end.clamp(-1, size - 1)),
        };
        let distance = ((end - start) * step.signum()).max(0).unsigned_abs();
        let length = distance.div_ceil(step.unsigned_abs()) as usize;
        sliced = sliced.take(axis, length, |at| (start + at as i64 * step) as usize)?;
    }
    Ok(sliced)
}

pub fn transpose(call: &Call) -> Fallible<Tensor> {
    let (input, given) = (call.input(0)?, call.ints("perm"));
    let order = match given {
        [] => (0..input.rank()).rev().collect(),
        _ if given.len() == input.rank() => input.axes(given)?,
        _ => return Err(format!("{given:?} is no order of the axes of {:?}", input.shape())),
    };
    input.transpose(&order)
}

pub fn tile(call: &Call) -> Fallible<Tensor> {
    let (input, repeats) = (call.input(0)?, shape_of(&call.input(1)?.list()?)?);
    let sizes = input.shape();
    if repeats.len() != sizes.len() {
        return Err(format!("{sizes:?} needs one repeat for each axis, and has {repeats:?}"));
    }
    let shape: Vec<usize> = sizes.iter().zip(repeats).map(|(size, times)| size * times).collect();
    let strides = strides(sizes);
    input.arrange(&shape, |axis, at| strides[axis] * (at % sizes[axis]))
}

/// A place on an axis of `size`, mirrored about its first and last element as often as it takes.
pub fn reflected(place: i64, size: i64) -> i64 {
    let period = (2 * size - 2).max(1);
    place.rem_euclid(period).min(period - place.rem_euclid(period))
}

/// A negative pad cuts, and does so before the other end of its axis is padded.
pub fn pad(call: &Call) -> Fallible<Tensor> {
    let mut padded = call.input(0)?.clone();
    let pads = call.required_list("pads", 1)?;
    let axes = match call.optional(3) {
        Some(axes) => padded.axes(&axes.list()?)?,
        None => (0..padded.rank()).collect(),
    };
    if pads.len() != 2 * axes.len() || pads.iter().any(|&pad| i32::try_from(pad).is_err()) {
        return Err(format!("the pads {pads:?} do not suit {} axes", axes.len()));
    }
    for (index, &axis) in axes.iter().enumerate() {
        let ends = [pads[index], pads[axes.len() + index]];
        if ends != [0, 0] {
            padded = pad_axis(call, &padded, axis, ends)?;
        }
    }
    Ok(padded)
}

fn pad_axis(
    call: &Call,
    input: &Tensor,
    axis: usize,
    [before, after]: [i64; 2],
) -> Fallible<Tensor> {
    let size = input.shape()[axis] as i64;
    let (first, end) = ((-before).max(0), size + after.min(0));
    let (kept, padded) = (end - first, before + size + after);
    let mode = call.text("mode", "constant");
    if padded < 0 || (kept <= 0 && padded > 0 && mode != "constant") {
        return Err(format!(
            "pads of {before} and {after} leave nothing of an axis of size {size}"
        ));
    }
    if mode != "constant" {
        return input.take(axis, padded as usize, |at| {
            let place = at as i64 - before.max(0);
            let among_kept = match mode {
                "edge" => place.clamp(0, kept - 1),
                "wrap" => place.rem_euclid(kept),
                _ => reflected(place, kept),
            };
            (first + among_kept) as usize
        });
    }
    let value = match call.optional(2).filter(|value| value.len() > 0) {
        Some(value) => value.reshape(&[])?,
        None => Tensor::filled(input.element(), &[], call.float("value", 0.0))?,
    };
    let mut shape = input.shape().to_vec();
    shape[axis] = 1;
    let with_value = Tensor::concat(&[input, &value.broadcast_to(&shape)?], axis as i64)?;
    with_value.take(axis, padded as usize, |at| match at as i64 - before {
        place if (0..size).contains(&place) => place as usize,
        _ => size as usize,
    })
}

/// The sizes of an image, the side of a block, and whether a block's channels lie together.
fn blocks(call: &Call) -> Fallible<([usize; 4], usize, bool)> {
    let (shape, side) = (call.input(0)?.shape(), call.positive("blocksize")?);
    count(&[side, side])?;
    let sizes = shape.try_into().map_err(|_| format!("it needs 4 axes, and has {shape:?}"))?;
    Ok((sizes, side, call.text("mode", "DCR") == "CRD"))
}

pub fn depth_to_space(call: &Call) -> Fallible<Tensor> {
    let ([images, depth, rows, columns], side, is_together) = blocks(call)?;
    let channels = depth / (side * side);
    let (split, order) = match is_together {
        true => ([images, channels, side, side, rows, columns], [0, 1, 4, 2, 5, 3]),
        false => ([images, side, side, channels, rows, columns], [0, 3, 4, 1, 5, 2]),
    };
    let moved = call.input(0)?.reshape(&split)?.transpose(&order)?;
    moved.reshape(&[images, channels, rows * side, columns * side])
}

pub fn space_to_depth(call: &Call) -> Fallible<Tensor> {
    let ([images, channels, height, width], side, is_together) = blocks(call)?;
    let (rows, columns) = (height / side, width / side);
    let order = if is_together { [0, 1, 3, 5, 2, 4] } else { [0, 3, 5, 1, 2, 4] };
    let split = call.input(0)?.reshape(&[images, channels, rows, side, columns, side])?;
    split.transpose(&order)?.reshape(&[images, channels * side * side, rows, columns])
}

/// `Trilu`.
pub fn triangle(call: &Call) -> Fallible<Tensor> {
    let (input, shift) = (call.input(0)?, call.scalar_or(1, 0.0)?);
    let &[.., rows, columns] = input.shape() else { return Err("it needs a matrix".into()) };
    let is_upper = call.int("upper", 1) != 0;
    let is_kept = (0..input.len()).map(|at| {
        let diagonal = (at % columns) as f64 - (at / columns % rows) as f64;
        if is_upper { diagonal >= shift } else { diagonal <= shift }
    });
    input.or_else(&Tensor::filled(input.element(), input.shape(), 0.0)?, is_kept)
}
