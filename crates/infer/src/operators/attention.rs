//! ONNX's `Attention`: two products, with the masks and the softmax between them on the host.

use pebblesim_workload::Lowering;
use tract_onnx::prelude::{DatumType, Tensor};

use super::product::broadcast;
use super::{Call, Engine, Origin, Value, guarded};
use crate::Error;

/// The result, the two caches and the scores.
pub fn attention(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Value>, Error> {
    let queries = split_heads(call.input(0)?, call.int("q_num_heads", 0))?;
    let [keys, values] = [1, 2].map(|index| {
        let new = split_heads(call.input(index)?, call.int("kv_num_heads", 0))?;
        let Some(past) = call.optional_input(index + 3) else { return Ok(new) };
        let all = guarded(|| Tensor::stack_tensors(2, &[&*past.tensor, &*new.tensor]))?;
        Ok::<_, String>(Value::new(all, Origin::of([past, &new])))
    });
    let (keys, values) = (keys?, values?);
    let [first, second] = Lowering::of_attention([queries.shape(), keys.shape(), values.shape()])?;
    let origin = Origin::of(call.inputs.iter().flatten()).max(Origin::Derived);
    let like_queries = |shape: &[usize], floats: &[f32]| {
        Ok::<_, String>(Value { origin, ..queries.with_floats(shape, floats)? })
    };

    let shape = first.output_shape();
    let mut scores = call.multiply(engine, &first, [&queries, &keys])?;
    let scale = call.float("scale", (queries.shape()[3] as f32).sqrt().recip());
    let cap = call.float("softcap", 0.0);
    let mut shown = None;
    for stage in 0..4 {
        match stage {
            0 => scores.iter_mut().for_each(|score| *score *= scale),
            1 if cap > 0.0 => {
                scores.iter_mut().for_each(|score| *score = cap * (*score / cap).tanh())
            }
            2 => mask(call, &mut scores, &shape)?,
            3 => scores.chunks_mut(shape[3].max(1)).for_each(softmax),
            _ => {}
        }
        if call.node.output.len() > 3 && stage == call.int("qk_matmul_output_mode", 0) {
            shown = Some(like_queries(&shape, &scores)?);
        }
    }

    let context = call.multiply(engine, &second, [&like_queries(&shape, &scores)?, &values])?;
    let mut result = like_queries(&second.output_shape(), &context)?;
    if call.input(0)?.shape().len() == 3 {
        let joined = [shape[0], shape[2], shape[1] * values.shape()[3]];
        let tensor = guarded(|| (*result.tensor).clone().move_axis(1, 2)?.into_shape(&joined))?;
        result = Value::new(tensor, origin);
    }
    Ok([result, keys, values].into_iter().chain(shown).collect())
}

/// A tensor as batch, heads, length and width.
fn split_heads(value: &Value, heads: i64) -> Result<Value, String> {
    let &[batch, length, all] = value.shape() else { return Ok(value.clone()) };
    let heads = usize::try_from(heads).ok().filter(|&heads| heads > 0 && all % heads == 0);
    let heads = heads.ok_or_else(|| format!("a width of {all} does not split into its heads"))?;
    let split = [batch, length, heads, all / heads];
    let tensor = guarded(|| (*value.tensor).clone().into_shape(&split)?.move_axis(2, 1))?;
    Ok(Value::new(tensor, value.origin))
}

fn mask(call: &Call, scores: &mut [f32], shape: &[usize]) -> Result<(), String> {
    let (heads, length, span) = (shape[1], shape[2], shape[3]);
    if let Some(mask) = call.optional_input(3) {
        let is_flags = mask.tensor.datum_type() == DatumType::Bool;
        let (&given, outer) = mask.shape().split_last().ok_or("its mask is a scalar")?;
        let width = if given > 1 { given.max(span) } else { given };
        let mut terms = Vec::new();
        for row in mask.floats()?.chunks(given.max(1)) {
            terms.extend(row.iter().map(|&term| if is_flags { term.ln() } else { term }));
            // A short mask hides the keys past its end.
            terms.extend((given..width).map(|_| f32::NEG_INFINITY));
        }
        let sizes = [outer, &[width]].concat();
        broadcast((scores, shape), (&terms, &sizes), |score, term| *score += term)?;
    }

    let past = call.optional_input(4).and_then(|past| past.shape().get(2).copied());
    let filled = call.optional_input(6).map(Value::floats).transpose()?;
    let reach = |name| Some(call.int(name, -1)).filter(|&reach| reach >= 0).unwrap_or(i64::MAX);
    let ahead = if call.int("is_causal", 0) != 0 { 0 } else { reach("right_window_size") };
    let visible = -reach("left_window_size")..=ahead;
    for (index, row) in scores.chunks_mut(span.max(1)).enumerate() {
        let filled = filled.as_ref().and_then(|all| all.get(index / length / heads));
        let filled = filled.map(|&keys| i64::from(keys as i32));
        let earlier = past.map(|keys| keys as i64).or(filled.map(|keys| keys - length as i64));
        let position = earlier.unwrap_or(0) + (index % length) as i64;
        for (key, score) in (0..).zip(row) {
            if !visible.contains(&(key - position)) || filled.is_some_and(|keys| key >= keys) {
                *score = f32::NEG_INFINITY;
            }
        }
    }
    Ok(())
}

/// A row that is all masked becomes zeros.
fn softmax(row: &mut [f32]) {
    let largest = row.iter().copied().fold(f32::MIN, f32::max);
    row.iter_mut().for_each(|score| *score = (*score - largest).exp());
    let sum = row.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    row.iter_mut().for_each(|score| *score /= sum);
}
