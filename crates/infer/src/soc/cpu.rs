//! Which steps of the CPU compute an operator.

use std::slice;

use pebblesim_workload::QuantisedForm;
use pebblesim_workload::proto::Node;

use super::builder::{Builder, Operand};
use super::{elementwise, interpolation, moves, pool, quantised};
use crate::Fallible;
use crate::operators::Call;
use crate::tensor::{Element, Tensor};

pub const PRODUCTS: [&str; 5] = ["Conv", "ConvTranspose", "Gemm", "MatMul", "Einsum"];

pub type AddSteps = fn(&mut Builder, &Call, &Operand) -> Fallible<()>;

/// How the CPU computes an operator that has one output and no product.
pub fn on_the_cpu(call: &Call) -> Option<AddSteps> {
    let has_floats = call.optional(0).is_some_and(Tensor::is_float);
    Some(match call.node.op_type.as_str() {
        "QuantizeLinear" => quantised::quantise,
        "DequantizeLinear" => quantised::dequantise,
        "MaxPool" => pool::windows,
        "Resize" | "Upsample" if call.text("mode", "nearest") != "nearest" => interpolation::resize,
        "QLinearConcat" => joined_in_floats,
        kind if QuantisedForm::of(kind).is_some_and(|it| !PRODUCTS.contains(&it.plain)) => {
            in_floats
        }
        // Arithmetic on integers would have to wrap.
        _ if !has_floats => return None,
        "Add" | "Sum" | "Sub" | "Mul" | "Div" => elementwise::arithmetic,
        "BatchNormalization" => elementwise::batch_normalisation,
        "Relu" => elementwise::relu,
        "Clip" => elementwise::clip,
        "LeakyRelu" => elementwise::leaky_relu,
        "PRelu" => elementwise::prelu,
        "HardSigmoid" => elementwise::hard_sigmoid,
        "HardSwish" => elementwise::hard_swish,
        "Exp" | "Sigmoid" | "Tanh" => elementwise::function,
        "Softmax" => elementwise::softmax,
        "AveragePool" => pool::windows,
        "GlobalMaxPool" | "GlobalAveragePool" | "ReduceMax" | "ReduceMean" => pool::whole_axes,
        _ => return None,
    })
}

/// A quantised operator as `plain`, on the floats of the inputs at `integers`.
fn through_floats(
    builder: &mut Builder,
    call: &Call,
    (plain, integers): (&str, Vec<usize>),
    result_scale: usize,
    result: &Operand,
) -> Fallible<()> {
    let parameters = (0..call.inputs.len()).filter(|at| !integers.contains(at));
    elementwise::check_are_constant(parameters.filter_map(|at| call.value(at).ok()))?;
    let mut floats_at = |&at: &usize| {
        quantised::dequantised(builder, call.value(at)?, quantised::parameters_at(call, at + 1)?)
            .map(Some)
    };
    let inputs = integers.iter().map(&mut floats_at).collect::<Fallible<_>>()?;
    let node = &Node { op_type: plain.into(), ..call.node.clone() };
    let inside = Call { node, inputs, operator_set: call.int("opset", call.operator_set), ..*call };
    let floats = builder
        .own_activation("result in floats", &Tensor::filled(Element::Float32, &result.shape, 0.0)?);
    match on_the_cpu(&inside) {
        Some(add_steps) => add_steps(builder, &inside, &floats)?,
        None => moves::move_elements(builder, &inside, slice::from_ref(&floats))
            .map_err(|it| it.to_string())?,
    }
    let element = call.input(integers[0])?.element();
    quantised::round(
        builder,
        &floats,
        quantised::parameters_at(call, result_scale)?,
        element,
        result,
    )
}

fn in_floats(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let form = QuantisedForm::of(&call.node.op_type).ok_or("it is not quantised")?;
    let result_scale = form.result_scale.ok_or("it gives no integers")?;
    through_floats(builder, call, (form.plain, form.integers.into()), result_scale, result)
}

fn joined_in_floats(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    through_floats(
        builder,
        call,
        ("Concat", (2..call.inputs.len()).step_by(3).collect()),
        0,
        result,
    )
}
