//! The steps of a linear or cubic resize, which goes along one axis after another.

use pebblesim_host::network::{Layout, Operation};

use super::builder::{Builder, Operand};
use super::elementwise::check_others_are_constant;
use super::quantised;
use crate::Fallible;
use crate::operators::Call;
use crate::operators::host::resize::interpolations;
use crate::tensor::{Element, Tensor};

pub fn resize(builder: &mut Builder, call: &Call, result: &Operand) -> Fallible<()> {
    check_others_are_constant(call)?;
    let mut input = builder.operand(call.value(0)?)?;
    let axes = interpolations(call)?;
    for (index, (axis, taps)) in axes.iter().enumerate() {
        let mut output = Operand { buffer: result.buffer, shape: input.shape.clone() };
        output.shape[*axis] = taps.len();
        if index + 1 < axes.len() {
            let (layout, bytes) =
                (Layout::Floats(output.shape.clone()), output.len() * size_of::<f32>());
            output.buffer = builder.buffer("partly resized", layout, bytes, None);
        }
        builder.multiply_add(&output, [None; 3])?;
        let run: usize = input.shape[axis + 1..].iter().product();
        for tap in 0..taps.iter().map(Vec::len).max().unwrap_or(0) {
            let weights = taps.iter().map(|own| own.get(tap).map_or(0.0, |&(_, weight)| weight));
            let weights = builder.list("weights", weights).buffer;
            let point = |at: usize| {
                let (block, along) = (at / run / taps.len(), at / run % taps.len());
                let (source, _) = taps[along].get(tap)?;
                Some([at, (block * input.shape[*axis] + source) * run + at % run, along, at])
            };
            let inputs = [input.buffer, weights, output.buffer].map(Some);
            builder.step(
                Operation::MultiplyAdd,
                output.buffer,
                inputs,
                (0..output.len()).filter_map(point),
            );
        }
        input = output;
    }
    if call.input(0)?.is_float() {
        return Ok(());
    }
    let whole_numbers = (Tensor::filled(Element::Float32, &[], 1.0)?, None);
    quantised::round(builder, &input, whole_numbers, call.input(0)?.element(), result)
}
