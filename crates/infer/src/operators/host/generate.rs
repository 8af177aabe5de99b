//! Operators that make a tensor from attributes or sizes.

use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Tensor, count, shape_of};

pub fn constant(call: &Call) -> Fallible<Tensor> {
    let [value] = &call.node.attributes[..] else { return Err("it needs one value".into()) };
    match value.name.as_str() {
        "value_int" => Tensor::of_integers(Element::Int64, &[], [value.int.into()]),
        "value_float" => Tensor::filled(Element::Float32, &[], value.float.into()),
        "value_ints" => {
            let integers = value.ints.iter().map(|&int| int.into());
            Tensor::of_integers(Element::Int64, &[value.ints.len()], integers)
        }
        "value_floats" => {
            Tensor::of_singles(Element::Float32, &[value.floats.len()], value.floats.clone())
        }
        "value_string" => Tensor::of_texts(&[], [&value.text[..]]),
        "value_strings" => {
            Tensor::of_texts(&[value.texts.len()], value.texts.iter().map(Vec::as_slice))
        }
        _ => call.stored.cloned().ok_or_else(|| "its tensor is missing".into()),
    }
}

pub fn constant_of_shape(call: &Call) -> Fallible<Tensor> {
    let shape = shape_of(&call.input(0)?.list()?)?;
    match call.stored {
        Some(value) => value.reshape(&[])?.broadcast_to(&shape),
        None => Tensor::filled(Element::Float32, &shape, 0.0),
    }
}

/// An operator that ONNX once tried and then dropped. Without an input, attributes give its shape.
pub fn constant_like(call: &Call) -> Fallible<Tensor> {
    let (element, shape) = match call.optional(0) {
        Some(input) => (input.element(), input.shape().into()),
        None => (Element::Float32, shape_of(&call.required("shape")?.ints)?),
    };
    Tensor::filled(call.element("dtype", element)?, &shape, call.float("value", 0.0))
}

pub fn eye_like(call: &Call) -> Fallible<Tensor> {
    let (input, shift) = (call.input(0)?, call.int("k", 0));
    let &[_, columns] = input.shape() else { return Err("it needs a matrix".into()) };
    let diagonal = |at: usize| (at % columns) as i64 - (at / columns) as i64;
    let ones = (0..input.len()).map(|at| (diagonal(at) == shift).into());
    Tensor::of_integers(call.element("dtype", input.element())?, input.shape(), ones)
}

pub fn range(call: &Call) -> Fallible<Tensor> {
    let element = call.input(0)?.element();
    let [start, limit, step] = [0, 1, 2].map(|index| call.input(index)?.reshape(&[]));
    let (start, limit, step) = (start?, limit?, step?);
    if step.scalar()? == 0.0 {
        return Err("its step is 0".into());
    }
    if element.is_float() {
        let distance = limit.zip(&start, |limit, start| limit - start)?.scalar()?;
        let (start, step) = (start.scalar()?, step.scalar()?);
        let length = count(&[(distance / step).ceil() as usize])?;
        return Tensor::of_reals(
            element,
            &[length],
            (0..length).map(|at| start + at as f64 * step),
        );
    }
    let [start, limit, step] = [start, limit, step].map(|number| number.integers()[0]);
    let distance = ((limit - start) * step.signum()).max(0).unsigned_abs();
    let length = distance.div_ceil(step.unsigned_abs().max(1)).min(usize::MAX as u128) as usize;
    Tensor::of_integers(element, &[length], (0..length).map(|at| start + at as i128 * step))
}
