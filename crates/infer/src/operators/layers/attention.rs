//! ONNX's `Attention`: two products, with the masks and the softmax between them on the host.

use pebblesim_workload::Lowering;

use super::{Engine, multiply};
use crate::operators::host::normalise::softmax_lane;
use crate::operators::{Call, Origin, Value};
use crate::tensor::{Element, Tensor};
use crate::{Error, Fallible};

/// The result, the two caches and the scores.
pub fn attention(call: &Call, engine: &mut dyn Engine) -> Result<Vec<Tensor>, Error> {
    let queries = split_heads(call.value(0)?, call.int("q_num_heads", 0))?;
    let [keys, values] = [1, 2].map(|index| {
        let new = split_heads(call.value(index)?, call.int("kv_num_heads", 0))?;
        let Ok(past) = call.value(index + 3) else { return Fallible::Ok(new) };
        Ok(Value::new(Tensor::concat(&[&past.tensor, &new.tensor], 2)?, Origin::of([past, &new])))
    });
    let (keys, values) = (keys?, values?);
    let [first, second] =
        Lowering::of_attention([&queries, &keys, &values].map(|it| it.tensor.shape()))?;

    let scale = call.float("scale", (queries.tensor.shape()[3] as f32).sqrt().recip());
    let scaled = multiply(call, engine, &first, [&queries, &keys])?.map(|score| score * scale)?;
    let capped = match call.float("softcap", 0.0) {
        cap if cap > 0.0 => scaled.map(|score| cap * (score / cap).tanh())?,
        _ => scaled.clone(),
    };
    let masked = hide_unseen_keys(call, &add_mask(call, &capped)?)?;
    let shares = Value::new(softmax(&masked)?, call.origin().max(Origin::Derived));

    let mut result = multiply(call, engine, &second, [&shares, &values])?;
    if let (3, &[batch, heads, length, width]) = (call.input(0)?.rank(), result.shape()) {
        result = result.move_axis(1, 2)?.reshape(&[batch, length, heads * width])?;
    }
    let shown = match call.int("qk_matmul_output_mode", 0) {
        0 => scaled,
        1 => capped,
        2 => masked,
        3 => shares.tensor,
        mode => return Err(format!("qk_matmul_output_mode {mode} is not supported").into()),
    };
    Ok(vec![result, keys.tensor, values.tensor, shown])
}

/// A tensor as batch, heads, length and width.
fn split_heads(value: &Value, heads: i64) -> Fallible<Value> {
    let &[batch, length, all] = value.tensor.shape() else { return Ok(value.clone()) };
    let heads = usize::try_from(heads).ok().filter(|&heads| heads > 0 && all % heads == 0);
    let heads = heads.ok_or_else(|| format!("a width of {all} does not split into its heads"))?;
    let split = value.tensor.reshape(&[batch, length, heads, all / heads])?;
    Ok(Value::new(split.move_axis(2, 1)?, value.origin))
}

fn add_mask(call: &Call, scores: &Tensor) -> Fallible<Tensor> {
    let Some(mask) = call.optional(3) else { return Ok(scores.clone()) };
    let mut terms = match mask.element() {
        Element::Bool => mask.cast(Element::Float32)?.map(f64::ln)?,
        _ => mask.cast(Element::Float32)?,
    };
    // A short mask hides the keys past its end.
    let (&given, outer) = mask.shape().split_last().ok_or("its mask is a scalar")?;
    if (2..scores.shape()[3]).contains(&given) {
        let rest = [outer, &[scores.shape()[3] - given]].concat();
        let hidden = Tensor::filled(Element::Float32, &rest, f64::NEG_INFINITY)?;
        terms = Tensor::concat(&[&terms, &hidden], -1)?;
    }
    scores.zip(&terms.broadcast_to(scores.shape())?, |score, term| score + term)
}

/// Hides the keys that lie outside a query's window, or past those that a cache holds.
fn hide_unseen_keys(call: &Call, scores: &Tensor) -> Fallible<Tensor> {
    let shape = scores.shape();
    let (heads, length, span) = (shape[1], shape[2], shape[3]);
    let past = call.optional(4).and_then(|past| past.shape().get(2).copied());
    let filled = call.optional(6).map(|keys| keys.reshape(&shape[..1])).transpose()?;
    let filled = filled.map(|keys| keys.integers());
    let reach = |name| Some(call.int(name, -1)).filter(|&reach| reach >= 0).unwrap_or(i64::MAX);
    let ahead = if call.flag("is_causal") { 0 } else { reach("right_window_size") };
    let visible = -i128::from(reach("left_window_size"))..=ahead.into();

    let mut values = scores.singles().into_owned();
    for (index, row) in values.chunks_mut(span.max(1)).enumerate() {
        let filled = filled.as_ref().map(|all| all[index / length / heads]);
        let earlier = past.map(|keys| keys as i128).or(filled.map(|keys| keys - length as i128));
        let position = earlier.unwrap_or(0) + (index % length) as i128;
        for (key, score) in (0..).zip(row) {
            if !visible.contains(&(key - position)) || filled.is_some_and(|keys| key >= keys) {
                *score = f32::NEG_INFINITY;
            }
        }
    }
    Tensor::of_singles(scores.element(), shape, values)
}

/// A row that is all masked becomes zeros.
fn softmax(scores: &Tensor) -> Fallible<Tensor> {
    scores.map_lanes(&[3], |row| match row.iter().all(|&score| score == f64::NEG_INFINITY) {
        true => row.fill(0.0),
        false => softmax_lane(row),
    })
}
