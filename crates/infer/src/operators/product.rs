//! Convolutions and matrix products, with the bias that the host adds.

use pebblesim_workload::Lowering;
use prost::Message;

use super::{Call, Engine, Origin, Value};
use crate::Error;

/// `None` if the node is no product of two float tensors.
pub fn product(call: &Call, engine: &mut dyn Engine) -> Result<Option<Value>, Error> {
    let (Some(left), Some(right)) = (call.optional_input(0), call.optional_input(1)) else {
        return Ok(None);
    };
    let kind = call.node.op_type.as_str();
    if !left.tensor.datum_type().is_float() || (kind == "Einsum" && call.inputs.len() > 2) {
        return Ok(None);
    }
    let lowering =
        Lowering::of_node(&call.node.encode_to_vec(), [left.operand(), right.operand()])?;
    let Some(lowering) = lowering else { return Ok(None) };
    let shape = lowering.output_shape();
    let mut sums = call.multiply(engine, &lowering, [left, right])?;

    let alpha = call.float("alpha", 1.0);
    if alpha != 1.0 {
        sums.iter_mut().for_each(|sum| *sum *= alpha);
    }
    if let Some(bias) = call.optional_input(2) {
        let mut sizes = bias.shape().to_vec();
        if kind != "Gemm" {
            // A convolution's bias lies along the channels.
            sizes.resize(shape.len().saturating_sub(1), 1);
        }
        let beta = call.float("beta", 1.0);
        broadcast((&mut sums, &shape), (&bias.floats()?, &sizes), |sum, bias| *sum += beta * bias)?;
    }
    let origin = Origin::of(call.inputs.iter().flatten()).max(Origin::Derived);
    Ok(Some(Value { origin, ..left.with_floats(&shape, &sums)? }))
}

/// Updates each element of a tensor with the one of `other` that broadcasts to it.
pub fn broadcast(
    (tensor, shape): (&mut [f32], &[usize]),
    (other, sizes): (&[f32], &[usize]),
    update: impl Fn(&mut f32, f32),
) -> Result<(), String> {
    let fits = |(&size, &whole): (&usize, &usize)| size == 1 || size == whole;
    let is_whole = sizes.iter().product::<usize>() == other.len();
    if !is_whole
        || sizes.len() > shape.len()
        || !sizes.iter().rev().zip(shape.iter().rev()).all(fits)
    {
        return Err(format!("its bias or mask of {} values does not suit {shape:?}", other.len()));
    }
    // The last axes that `other` is constant along make one run.
    let flat = sizes.iter().rev().take_while(|&&size| size == 1).count();
    let (outer, inner) = shape.split_at(shape.len() - flat);
    let sizes = &sizes[..sizes.len() - flat];
    for (mut index, run) in tensor.chunks_mut(inner.iter().product::<usize>().max(1)).enumerate() {
        let (mut source, mut stride) = (0, 1);
        for (size, whole) in sizes.iter().rev().zip(outer.iter().rev()) {
            source += index % whole % size * stride;
            stride *= size;
            index /= whole;
        }
        run.iter_mut().for_each(|element| update(element, other[source]));
    }
    Ok(())
}
