//! Convolutions and matrix products, with the bias that the host adds.

use pebblesim_workload::proto::Node;
use pebblesim_workload::{Lowering, Operand};

use super::{Engine, multiply};
use crate::Error;
use crate::operators::host::einsum;
use crate::operators::{Call, Origin, Value};
use crate::tensor::Tensor;

/// The sums of an operator of this `kind` that has the attributes of `call`. `None` for an Einsum
/// that is no matrix product.
fn lowered(
    call: &Call,
    engine: &mut dyn Engine,
    kind: &str,
    operands: [&Value; 2],
) -> Result<Option<Tensor>, Error> {
    operands[0].tensor.check_same_type(&operands[1].tensor)?;
    let attributes = call.node.attributes.clone();
    let node = Node { op_type: kind.into(), attributes, ..Node::default() };
    let shapes = operands.map(|it| Operand {
        shape: it.tensor.shape(),
        is_activation: it.origin == Origin::Activation,
    });
    let lowering = Lowering::of_node(&node, shapes)?;
    lowering.map(|lowering| multiply(call, engine, &lowering, operands)).transpose()
}

/// The sums of a `Conv`, `ConvTranspose`, `Gemm` or `MatMul` of floats.
pub fn sums(
    call: &Call,
    engine: &mut dyn Engine,
    kind: &str,
    operands: [&Value; 2],
) -> Result<Tensor, Error> {
    Ok(lowered(call, engine, kind, operands)?.ok_or_else(|| format!("{kind} is no product"))?)
}

fn own_sums(call: &Call, engine: &mut dyn Engine) -> Result<Tensor, Error> {
    sums(call, engine, &call.node.op_type, [call.value(0)?, call.value(1)?])
}

/// Adds a bias, which may not make the sums larger.
pub fn biased(sums: Tensor, bias: Option<&Tensor>, gain: f64) -> Result<Tensor, Error> {
    let Some(bias) = bias else { return Ok(sums) };
    Ok(sums.zip(&bias.broadcast_to(sums.shape())?, |sum, bias| sum + gain * bias)?)
}

pub fn convolution(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
    let sums = own_sums(call, engine)?;
    let bias = call.optional(2).map(|bias| bias.along(1, &sums)).transpose()?;
    Ok(vec![biased(sums, bias.as_ref(), 1.0)?])
}

/// What a product multiplies its sums by, and its bias if it adds one. Only `Gemm` sets them.
pub fn gains(call: &Call) -> (f64, Option<f64>) {
    let beta = call.float("beta", 1.0);
    let has_bias = call.optional(2).is_some() && beta != 0.0;
    (call.float("alpha", 1.0), has_bias.then_some(beta))
}

pub fn gemm(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
    let sums = if call.input(0)?.is_float() {
        own_sums(call, engine)?
    } else {
        let left = if call.flag("transA") { "km" } else { "mk" };
        let right = if call.flag("transB") { "nk" } else { "kn" };
        engine.note_on_host(call);
        einsum::evaluate(&format!("{left},{right}->mn"), &[call.input(0)?, call.input(1)?])?
    };
    let (alpha, beta) = gains(call);
    let scaled = if alpha == 1.0 { sums } else { sums.map(|sum| alpha * sum)? };
    let Some(beta) = beta else { return Ok(vec![scaled]) };
    Ok(vec![biased(scaled, call.optional(2), beta)?])
}

pub fn matmul(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
    let operands = [call.input(0)?, call.input(1)?];
    if operands[0].is_float() {
        return Ok(vec![own_sums(call, engine)?]);
    }
    let equation = match operands.map(Tensor::rank) {
        [1, 1] => "k,k->",
        [1, _] => "k,...kn->...n",
        [_, 1] => "...mk,k->...m",
        _ => "...mk,...kn->...mn",
    };
    engine.note_on_host(call);
    Ok(vec![einsum::evaluate(equation, &operands)?])
}

pub fn einsum(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
    if let [Some(left), Some(right)] = &call.inputs[..]
        && left.tensor.is_float()
        && let Some(sums) = lowered(call, engine, "Einsum", [left, right])?
    {
        return Ok(vec![sums]);
    }
    call.required("equation")?;
    engine.note_on_host(call);
    Ok(vec![einsum::evaluate(call.text("equation", ""), &call.all_inputs()?)?])
}
