//! Sequences of tensors, which exporters make of lists.

use super::operation::Operation;
use super::value::{Shape, Value};

const MAX_PARTS: usize = 1 << 16;

/// The output of an operator on sequences, if `op` is one.
pub fn infer(op: &Operation) -> Option<Result<Value, String>> {
    let make = match op.kind.as_str() {
        "SequenceEmpty" | "SequenceConstruct" => construct,
        "SplitToSequence" => split,
        "SequenceAt" | "SequenceLength" | "SequenceInsert" | "SequenceErase" => access,
        "ConcatFromSequence" => join,
        _ => return None,
    };
    Some(make(op))
}

fn sequence(parts: impl IntoIterator<Item = Result<Value, String>>) -> Result<Value, String> {
    let parts = parts.into_iter().take(MAX_PARTS + 1).collect::<Result<Vec<_>, _>>()?;
    if parts.len() > MAX_PARTS {
        return Err(format!("the sequence has over {MAX_PARTS} tensors"));
    }
    Ok(Value { parts: Some(parts.into()), ..Value::of_shape(Vec::new())? })
}

fn parts<'a>(op: &'a Operation) -> Result<&'a [Value], String> {
    op.input(0)?.parts.as_deref().ok_or_else(|| "its input is no sequence".to_owned())
}

fn construct(op: &Operation) -> Result<Value, String> {
    sequence(op.inputs.iter().flatten().cloned().map(Ok))
}

fn split(op: &Operation) -> Result<Value, String> {
    let input = op.input(0)?;
    let axis = input.axis(op.int("axis", 0))?;
    let (whole, given) = (input.shape[axis], op.list("split", 1)?);
    let keeps_axis = given.is_some() || op.int("keepdims", 1) != 0;
    let part = |size: i64| {
        let mut shape = input.shape.clone();
        shape.splice(axis..=axis, keeps_axis.then_some(size));
        Ok(Value { is_activation: input.is_activation, ..Value::of_shape(shape)? })
    };
    let is_list = op.optional_input(1).is_some_and(|sizes| !sizes.shape.is_empty());
    match given.as_deref().unwrap_or(&[1]) {
        &[step @ (1..)] if !is_list => {
            sequence((0..whole).step_by(step as usize).map(|start| part(step.min(whole - start))))
        }
        sizes if sizes.iter().copied().fold(0, i64::saturating_add) == whole => {
            sequence(sizes.iter().copied().map(part))
        }
        sizes => Err(format!("{sizes:?} does not split a size of {whole}")),
    }
}

fn access(op: &Operation) -> Result<Value, String> {
    let mut parts = parts(op)?.to_vec();
    let length = parts.len() as i64;
    // With no position, the last that is allowed.
    let position = |index: usize, last: i64| {
        let given = op.list("position", index)?.and_then(|list| list.first().copied());
        let at = given.map_or(last, |at| if at < 0 { at + length } else { at });
        let is_inside = (0..=last).contains(&at);
        is_inside.then_some(at as usize).ok_or(format!("{length} tensors have no position {at}"))
    };
    match op.kind.as_str() {
        "SequenceAt" => return Ok(parts.swap_remove(position(1, length - 1)?)),
        "SequenceInsert" => parts.insert(position(2, length)?, op.input(1)?.clone()),
        "SequenceErase" => drop(parts.remove(position(1, length - 1)?)),
        _ => return Value::scalar(length as f64, false),
    }
    sequence(parts.into_iter().map(Ok))
}

fn join(op: &Operation) -> Result<Value, String> {
    let parts = parts(op)?;
    let first = parts.first().ok_or("the sequence is empty")?;
    let mut shape: Shape = first.shape.clone();
    if op.flag("new_axis") {
        let stacked = Value::of_shape([&shape[..], &[1]].concat())?;
        shape.insert(stacked.axis(op.int("axis", 0))?, parts.len() as i64);
    } else {
        let axis = first.axis(op.int("axis", 0))?;
        let sizes = parts.iter().map(|part| part.shape.get(axis));
        shape[axis] = sizes.sum::<Option<i64>>().ok_or("its tensors differ in rank")?;
    }
    let is_activation = parts.iter().any(|part| part.is_activation);
    Ok(Value { is_activation, ..Value::of_shape(shape)? })
}
