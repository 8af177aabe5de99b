//! The bridge to `rten-shape-inference`, which holds the shape rules of most operators.

use rten_shape_inference::{InferShapes, SymExpr, SymTensor, SymbolGen};

use super::value::{Shape, Value};

/// An operand of which only the shape matters.
pub fn shaped(value: &Value) -> Option<SymTensor> {
    Some(SymTensor::from_shape(numbers(&value.shape)))
}

/// An operand that lists sizes or axes.
pub fn listed(list: &[i64]) -> Option<SymTensor> {
    Some(SymTensor::from_vec(numbers(list)))
}

/// The library counts in 32 bits. A number that saturates is out of every range.
pub fn narrow(number: i64) -> i32 {
    number.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

fn numbers(list: &[i64]) -> Vec<SymExpr> {
    list.iter().map(|&number| SymExpr::Value(narrow(number))).collect()
}

/// The shapes that `rule` gives its outputs.
pub fn apply(
    rule: impl InferShapes,
    operands: Vec<Option<SymTensor>>,
) -> Result<Vec<Shape>, String> {
    let outputs = rule.infer_shapes(operands.into(), &mut SymbolGen::new());
    let concrete = |output: &SymTensor| output.shape()?.map(|size| evaluate(&size)).collect();
    let shapes: Option<_> =
        outputs.map_err(|cause| cause.to_string())?.iter().map(concrete).collect();
    shapes.ok_or_else(|| "its output size cannot be worked out".to_owned())
}

/// The library's own evaluation would overflow on a damaged file.
fn evaluate(size: &SymExpr) -> Option<i64> {
    match size {
        SymExpr::Value(number) => Some((*number).into()),
        SymExpr::Add(a, b) => evaluate(a)?.checked_add(evaluate(b)?),
        SymExpr::Sub(a, b) => evaluate(a)?.checked_sub(evaluate(b)?),
        SymExpr::Mul(a, b) => evaluate(a)?.checked_mul(evaluate(b)?),
        SymExpr::Div(a, b) => evaluate(a)?.checked_div(evaluate(b)?),
        SymExpr::Max(a, b) | SymExpr::Broadcast(a, b) => Some(evaluate(a)?.max(evaluate(b)?)),
        _ => None,
    }
}
