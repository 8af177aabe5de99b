//! Follows the small tensors that exporters compute shapes with, as in Shape, Gather, Concat,
//! Reshape.

use std::iter::repeat_n;

use super::operation::Operation;
use super::proto::data_type::{BOOL, DOUBLE, FLOAT, FLOAT16};
use super::resizing;
use super::value::{MAX_KNOWN_ELEMENTS, Value};
use crate::tensor::coordinates;

/// The output of an operator that makes a tensor from attributes or sizes, if `op` is one.
pub fn generate(op: &Operation) -> Option<Result<Value, String>> {
    let make = match op.kind.as_str() {
        "Constant" => constant,
        "ConstantOfShape" => constant_of_shape,
        "Shape" | "Size" => measure,
        "Range" => range,
        _ => return None,
    };
    Some(make(op))
}

fn constant(op: &Operation) -> Result<Value, String> {
    let &(name, given) = op.attributes.first().ok_or("it has no value")?;
    match (name, &given.tensor) {
        ("value", Some(tensor)) => Value::from_tensor(tensor),
        ("value_int", _) => Value::scalar(given.int as f64, false),
        ("value_float", _) => Value::scalar(given.float.into(), true),
        ("value_ints", _) => int_vector(&given.ints),
        ("value_floats", _) => {
            let vector = Value::of_shape(vec![given.floats.len() as i64])?;
            Ok(vector.with_elements(given.floats.iter().copied(), true))
        }
        _ => Err(format!("a constant given as {name:?} is not supported")),
    }
}

fn int_vector(ints: &[i64]) -> Result<Value, String> {
    let vector = Value::of_shape(vec![ints.len() as i64])?;
    Ok(vector.with_elements(ints.iter().map(|&int| int as f64), false))
}

fn constant_of_shape(op: &Operation) -> Result<Value, String> {
    let output = Value::of_shape(op.required_list("shape", 0)?)?;
    let (fill, is_float) = match op.attribute("value").and_then(|given| given.tensor.as_ref()) {
        Some(tensor) => Value::from_tensor(tensor).map(|fill| (fill.elements, fill.is_float))?,
        None => (Some(vec![0.0]), true),
    };
    let count = output.count() as usize;
    Ok(output.with_elements(repeat_n(fill.unwrap_or_default(), count).flatten(), is_float))
}

fn measure(op: &Operation) -> Result<Value, String> {
    let input = op.input(0)?;
    if op.kind == "Size" {
        return Value::scalar(input.count() as f64, false);
    }
    let rank = input.shape.len() as i64;
    let place = |at: i64| if at < 0 { at + rank } else { at }.clamp(0, rank) as usize;
    let (start, end) = (place(op.int("start", 0)), place(op.int("end", rank)));
    int_vector(&input.shape[start..end.max(start)])
}

fn range(op: &Operation) -> Result<Value, String> {
    let (&[start], &[limit], &[step]) = (op.elements(0)?, op.elements(1)?, op.elements(2)?) else {
        return Err("its start, limit and step must be single numbers".to_owned());
    };
    let is_float = op.input(0)?.is_float;
    let count = (rounded(limit - start, is_float) / step).ceil().max(0.0) as i64;
    let elements = (0..count).map(|index| start + index as f64 * step);
    Ok(Value::of_shape(vec![count])?.with_elements(elements, is_float))
}

/// What a tensor of float32, or of integers, keeps of a result.
fn rounded(result: f64, is_float: bool) -> f64 {
    if is_float { f64::from(result as f32) } else { result.trunc() }
}

/// Fills in the elements of `output`, the first of `op`, where they follow from its inputs.
pub fn fold(op: &Operation, output: Value) -> Value {
    let is_float = match op.kind.as_str() {
        "Cast" => [FLOAT16, FLOAT, DOUBLE].map(i64::from).contains(&op.int("to", 0)),
        "CastLike" | "Where" => op.optional_input(1).is_some_and(|model| model.is_float),
        _ => op.optional_input(0).is_some_and(|first| first.is_float),
    };
    let is_known = op.inputs.iter().flatten().all(|input| input.elements.is_some());
    if !is_known || output.count() > MAX_KNOWN_ELEMENTS {
        return output;
    }
    let element = |index| element(op, index, coordinates(index, &output.shape));
    let elements: Vec<f64> = (0..output.count()).map_while(element).collect();
    output.with_elements(elements.into_iter().map(|it| rounded(it, is_float)), is_float)
}

/// The output element that is number `index` in C order, with coordinates `at`.
fn element(op: &Operation, index: i64, mut at: Vec<i64>) -> Option<f64> {
    let first = op.optional_input(0)?;
    match op.kind.as_str() {
        "Cast" if op.int("to", 0) == i64::from(BOOL) => Some((pick(first, &at)? != 0.0).into()),
        "Identity" | "Cast" | "CastLike" | "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze" => {
            first.elements.as_ref()?.get(index as usize).copied()
        }
        "Expand" | "Tile" => pick(first, &at),
        "Clip" => {
            // Before operator set 11 the bounds were attributes.
            let bound = |name, index| match op.optional_input(index) {
                Some(input) => input.elements.as_ref()?.first().copied(),
                None => op.attribute(name).map(|given| given.float.into()),
            };
            let raised = pick(first, &at)?.max(bound("min", 1).unwrap_or(f64::NEG_INFINITY));
            Some(raised.min(bound("max", 2).unwrap_or(f64::INFINITY)))
        }
        "ReduceProd" if first.shape.len() == 1 => Some(first.elements.as_ref()?.iter().product()),
        "Transpose" => {
            let mut source = at.clone();
            for (axis, coordinate) in resizing::permutation(op).ok()?.into_iter().zip(at) {
                source[axis] = coordinate;
            }
            pick(first, &source)
        }
        "Slice" => {
            for (coordinate, range) in at.iter_mut().zip(resizing::slice(op).ok()?) {
                *coordinate = range.start + *coordinate * range.step;
            }
            pick(first, &at)
        }
        "Gather" => {
            let (axis, indices) = (first.axis(op.int("axis", 0)).ok()?, op.optional_input(1)?);
            let span = axis..axis + indices.shape.len();
            let (chosen, size) = (pick(indices, at.get(span.clone())?)? as i64, first.shape[axis]);
            at.splice(span, [(-size..size).contains(&chosen).then_some(chosen)?]);
            pick(first, &at)
        }
        "Concat" => {
            let axis = first.axis(op.int("axis", 1)).ok()?;
            for part in op.inputs.iter().flatten() {
                match at[axis] - part.shape.get(axis)? {
                    ..0 => return pick(part, &at),
                    rest => at[axis] = rest,
                }
            }
            None
        }
        kind => {
            let operands = op.inputs.iter().flatten().map(|input| pick(input, &at));
            arithmetic(kind, &operands.collect::<Option<Vec<_>>>()?, op.flag("fmod"))
        }
    }
}

fn arithmetic(kind: &str, operands: &[f64], is_fmod: bool) -> Option<f64> {
    Some(match (kind, operands) {
        ("Neg", &[a]) => -a,
        ("Abs", &[a]) => a.abs(),
        ("Relu", &[a]) => a.max(0.0),
        ("Floor", &[a]) => a.floor(),
        ("Ceil", &[a]) => a.ceil(),
        ("Round", &[a]) => a.round_ties_even(),
        ("Sqrt", &[a]) => a.sqrt(),
        ("Reciprocal", &[a]) => a.recip(),
        ("Not", &[a]) => (a == 0.0).into(),
        ("Add", &[a, b]) => a + b,
        ("Sub", &[a, b]) => a - b,
        ("Mul", &[a, b]) => a * b,
        ("Div", &[a, b]) => a / b,
        ("Pow", &[a, b]) => a.powf(b),
        ("Mod", &[a, b]) if is_fmod => a % b,
        ("Mod", &[a, b]) => a - b * (a / b).floor(),
        ("Equal", &[a, b]) => (a == b).into(),
        ("Less", &[a, b]) => (a < b).into(),
        ("LessOrEqual", &[a, b]) => (a <= b).into(),
        ("Greater", &[a, b]) => (a > b).into(),
        ("GreaterOrEqual", &[a, b]) => (a >= b).into(),
        ("And", &[a, b]) => (a != 0.0 && b != 0.0).into(),
        ("Or", &[a, b]) => (a != 0.0 || b != 0.0).into(),
        ("Where", &[0.0, _, chosen] | &[_, chosen, _]) => chosen,
        ("Min", _) => operands.iter().copied().reduce(f64::min)?,
        ("Max", _) => operands.iter().copied().reduce(f64::max)?,
        _ => return None,
    })
}

/// The element at the last coordinates of `at`. They wrap, which is how broadcasting, tiling and
/// negative indices all work.
fn pick(value: &Value, at: &[i64]) -> Option<f64> {
    let at = &at[at.len().checked_sub(value.shape.len())?..];
    let step = |index, (&size, at): (&i64, &i64)| Some(index * size + at.checked_rem_euclid(size)?);
    let index = value.shape.iter().zip(at).try_fold(0, step)?;
    value.elements.as_ref()?.get(index as usize).copied()
}
