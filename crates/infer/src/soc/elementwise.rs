//! The steps of operators that give one element for each that they take.

use pebblesim_host::network::{Operation, Walk};

use super::builder::{Builder, Operand, UNCLIPPED};
use crate::Fallible;
use crate::operators::host::activation::{self, Activation};
use crate::operators::host::normalise;
use crate::operators::{Call, Origin, Value};

pub fn check_others_are_constant(call: &Call) -> Fallible<()> {
    check_are_constant(call.inputs.iter().skip(1).flatten())
}

pub fn check_are_constant<'a>(parameters: impl Iterator<Item = &'a Value>) -> Fallible<()> {
    if Origin::of(parameters) == Origin::Activation {
        return Err("it cannot be exported, since its parameters depend on the input".into());
    }
    Ok(())
}

/// `Add`, `Sum`, `Sub`, `Mul` and `Div`.
pub fn arithmetic(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let mut left = builder.operand(call.value(0)?)?;
    for index in 1..call.inputs.len() {
        let right = builder.operand(call.value(index)?)?;
        let (a, b) = (Some(&left), Some(&right));
        match call.node.op_type.as_str() {
            "Mul" => builder.multiply_add(result, [a, b, None])?,
            "Div" => builder.elementwise(Operation::Divide, result, [a, b, None])?,
            "Sub" => {
                let minus_one = builder.number("sign", -1.0);
                builder.multiply_add(result, [b, Some(&minus_one), a])?
            }
            _ => builder.multiply_add(result, [a, None, b])?,
        };
        left = result.clone();
    }
    Ok(())
}

pub fn batch_normalisation(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    check_others_are_constant(call)?;
    let input = builder.operand(call.value(0)?)?;
    let [gains, offsets] = normalise::batch_terms(call)?;
    let gains = builder.constant("gains", &gains)?;
    let offsets = builder.constant("offsets", &offsets)?;
    builder.multiply_add(result, [&input, &gains, &offsets].map(Some)).map(drop)
}

fn keep_within(
    builder: &mut Builder,
    call: &Call,
    range: [f32; 2],
    result: &Operand,
) -> Fallible<()> {
    let input = builder.operand(call.value(0)?)?;
    builder.multiply_add(result, [Some(&input), None, None])?.range = range;
    Ok(())
}

pub fn relu(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    keep_within(builder, call, [0.0, f32::INFINITY], result)
}

pub fn clip(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    check_others_are_constant(call)?;
    let mut range = UNCLIPPED;
    for (end, bound) in range.iter_mut().zip(activation::clip_bounds(call)?) {
        if let Some(bound) = bound {
            *end = bound.scalar()? as f32;
        }
    }
    keep_within(builder, call, range, result)
}

/// A line through the input, clipped to lie between 0 and 1.
fn gate(builder: &mut Builder, input: &Operand, line: [f64; 2], result: &Operand) -> Fallible<()> {
    let slope = builder.number("slope", line[0]);
    let offset = builder.number("offset", line[1]);
    builder.multiply_add(result, [input, &slope, &offset].map(Some))?.range = [0.0, 1.0];
    Ok(())
}

pub fn hard_sigmoid(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let input = builder.operand(call.value(0)?)?;
    gate(builder, &input, Activation::named("HardSigmoid")?.parameters(call), result)
}

pub fn hard_swish(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let input = builder.operand(call.value(0)?)?;
    gate(builder, &input, activation::HARD_SWISH_GATE, result)?;
    builder.multiply_add(result, [Some(&input), Some(result), None]).map(drop)
}

pub fn softmax(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let input = builder.operand(call.value(0)?)?;
    let axes = match call.node.domain.as_str() {
        // This is the inside of a `QLinearSoftmax`.
        "com.microsoft" => normalise::classes_from(call, call.int("axis", -1))?,
        _ => normalise::class_axes(call)?,
    };
    let (outer, rest) = result.shape.split_at(axes[0]);
    let (lane, inner) = rest.split_at(axes.len());
    let walk = Walk::along_lanes([outer, lane, inner].map(|sizes| sizes.iter().product()));
    let inputs = [Some(input.buffer), None, None];
    builder.step(Operation::Softmax, result.buffer, inputs, []).walks = vec![walk];
    Ok(())
}

/// `Exp`, `Sigmoid` and `Tanh`.
pub fn function(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let operation = match call.node.op_type.as_str() {
        "Exp" => Operation::Exponential,
        "Sigmoid" => Operation::Sigmoid,
        _ => Operation::Tanh,
    };
    let input = builder.operand(call.value(0)?)?;
    builder.elementwise(operation, result, [Some(&input), None, None]).map(drop)
}

pub fn leaky_relu(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let input = builder.operand(call.value(0)?)?;
    let slope = builder.number("slope", Activation::named("LeakyRelu")?.parameters(call)[0]);
    builder.elementwise(Operation::Leaky, result, [Some(&input), Some(&slope), None]).map(drop)
}

pub fn prelu(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    let (input, mut slopes) = (builder.operand(call.value(0)?)?, builder.operand(call.value(1)?)?);
    // Before operator set 7, a list of slopes lay along the channels.
    if call.operator_set < 7 && slopes.shape.len() == 1 {
        slopes.shape.resize(result.shape.len().max(2) - 1, 1);
    }
    builder.elementwise(Operation::Leaky, result, [Some(&input), Some(&slopes), None]).map(drop)
}
