//! Operators that keep the elements in their order, and those that measure a shape.

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Tensor, axis_among, broadcast_shape, count, shape_of};

pub fn identity(call: &Call) -> Fallible<Tensor> {
    call.input(0).cloned()
}

/// A size of 0 is the input's on the same axis, and one of -1 is whatever is left.
pub fn reshape(call: &Call) -> Fallible<Tensor> {
    let (input, wanted) = (call.input(0)?, call.input(1)?.list()?);
    let unsuited = || format!("{:?} cannot be reshaped to {wanted:?}", input.shape());
    let free = wanted.iter().position(|&size| size == -1);
    let size = |(axis, &size): (usize, &i64)| match size {
        _ if Some(axis) == free => Some(1),
        0 if !call.flag("allowzero") => input.shape().get(axis).copied(),
        _ => size.try_into().ok(),
    };
    let shape: Option<Vec<usize>> = wanted.iter().enumerate().map(size).collect();
    let mut shape = shape.ok_or_else(unsuited)?;
    if let Some(free) = free {
        shape[free] = input.len().checked_div(count(&shape)?).ok_or_else(unsuited)?;
    }
    input.reshape(&shape).map_err(|_| unsuited())
}

pub fn flatten(call: &Call) -> Fallible<Tensor> {
    let (input, axis) = (call.input(0)?, call.int("axis", 1));
    let split = if axis == input.rank() as i64 { input.rank() } else { input.axis(axis)? };
    let (outer, inner) = input.shape().split_at(split);
    input.reshape(&[outer.iter().product(), inner.iter().product()])
}

pub fn squeeze(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let (shape, axes) = (input.shape(), input.axes(&call.list("axes", 1)?.unwrap_or_default())?);
    if let Some(axis) = axes.iter().find(|&&axis| shape[axis] != 1) {
        return Err(format!("axis {axis} of {shape:?} does not have the size 1"));
    }
    let stays =
        |axis: &usize| if axes.is_empty() { shape[*axis] != 1 } else { !axes.contains(axis) };
    input.reshape(&(0..shape.len()).filter(stays).map(|axis| shape[axis]).collect::<Vec<_>>())
}

pub fn unsqueeze(call: &Call) -> Fallible<Tensor> {
    let (input, given) = (call.input(0)?, call.required_list("axes", 1)?);
    let rank = input.rank() + given.len();
    let axes = given.iter().map(|&axis| axis_among(rank, axis)).collect::<Fallible<Vec<_>>>()?;
    let mut sizes = input.shape().iter().copied();
    let shape = (0..rank).map(|axis| if axes.contains(&axis) { Some(1) } else { sizes.next() });
    let shape: Option<Vec<usize>> = shape.collect();
    input.reshape(&shape.ok_or_else(|| format!("the axes {given:?} repeat"))?)
}

pub fn shape(call: &Call) -> Fallible<Tensor> {
    let shape = call.input(0)?.shape();
    let rank = shape.len() as i64;
    let place = |at: i64| if at < 0 { at + rank } else { at }.clamp(0, rank) as usize;
    let (start, end) = (place(call.int("start", 0)), place(call.int("end", rank)));
    let sizes = &shape[start..end.max(start)];
    Tensor::of_indices(&[sizes.len()], sizes.iter().copied())
}

pub fn size(call: &Call) -> Fallible<Tensor> {
    Tensor::of_indices(&[], [call.input(0)?.len()])
}

pub fn expand(call: &Call) -> Fallible<Tensor> {
    let input = call.input(0)?;
    let wanted = shape_of(&call.input(1)?.list()?)?;
    input.broadcast_to(&broadcast_shape(input.shape(), &wanted)?)
}
