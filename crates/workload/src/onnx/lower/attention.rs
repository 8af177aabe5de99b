//! The products inside ONNX's attention operator, and inside ONNX Runtime's fused ones.

use super::contraction;
use super::lowering::Lowering;
use crate::onnx::operation::Operation;
use crate::onnx::value::{MAX_SIZE, Shape, Value};

/// The layers of a node, and the shapes of its first outputs.
pub type Lowered = (Vec<Lowering>, Vec<Shape>);

type Rule = fn(&Operation) -> Result<Lowered, String>;

/// Batch, heads, length and width.
type Heads = [i64; 4];

/// `None` unless `op` is one of these operators.
pub fn rule(op: &Operation) -> Option<Rule> {
    match op.kind.as_str() {
        // Two operators have this name, and only ONNX Runtime's has this attribute.
        "Attention" if op.attribute("num_heads").is_some() => Some(projecting),
        "Attention" => Some(standard),
        "MultiHeadAttention" => Some(multi_head),
        "GroupQueryAttention" => Some(group_query),
        _ => None,
    }
}

/// Queries by keys, and the scores by values. Masked scores are computed like the others.
pub fn products(queries: &[i64], keys: &[i64], values: &[i64]) -> Result<[Lowering; 2], String> {
    let mismatch =
        || format!("the queries {queries:?}, keys {keys:?} and values {values:?} do not match");
    let (&[batch, heads, length, width], &[_, shared @ (1..), span, _], &[_, _, _, value_width]) =
        (queries, keys, values)
    else {
        return Err(mismatch());
    };
    if heads % shared != 0 || keys[0] != batch || keys[..3] != values[..3] {
        return Err(mismatch());
    }
    let product = |name: &str, equation, [depth, columns]: [i64; 2], right: &[i64]| {
        let left = Value::of_shape(vec![batch, shared, heads / shared, length, depth])?;
        let lowering = contraction::einsum(equation, &left, &Value::of_shape(right.into())?)?;
        let mut lowering = lowering.ok_or_else(mismatch)?;
        lowering.layer.name = name.into();
        lowering.output = vec![batch, heads, length, columns];
        Ok::<_, String>(lowering)
    };
    Ok([
        product("/scores", "bghqd,bgkd->bghqk", [width, span], keys)?,
        product("/context", "bghqk,bgkd->bghqd", [span, value_width], values)?,
    ])
}

/// A tensor of four dimensions as it is, or one of three with its last split into `heads`.
fn split(shape: &[i64], heads: i64) -> Result<Heads, String> {
    match *shape {
        [batch, heads, length, width] => Ok([batch, heads, length, width]),
        [batch, length, all] if (1..=MAX_SIZE).contains(&heads) && all % heads == 0 => {
            Ok([batch, heads, length, all / heads])
        }
        _ => Err(format!("{shape:?} does not split into {heads} heads")),
    }
}

/// The keys in a cache, which is input `index` and has its length in `axis`.
fn cached(op: &Operation, index: usize, axis: i64) -> Result<i64, String> {
    op.optional_input(index).map_or(Ok(0), |past| Ok(past.shape[past.axis(axis)?]))
}

/// The outputs are the result with its heads joined, the two caches, and the scores.
fn attend([queries, mut keys, mut values]: [Heads; 3], past: i64) -> Result<Lowered, String> {
    keys[2] += past;
    values[2] += past;
    let [scores, context] = products(&queries, &keys, &values)?;
    let joined = vec![queries[0], queries[2], queries[1].saturating_mul(values[3])];
    let outputs = vec![joined, keys.into(), values.into(), scores.output.clone()];
    Ok((vec![scores, context], outputs))
}

fn operands(op: &Operation, heads: i64, shared: i64) -> Result<[Heads; 3], String> {
    let operand = |index, heads| split(&op.input(index)?.shape, heads);
    Ok([operand(0, heads)?, operand(1, shared)?, operand(2, shared)?])
}

fn standard(op: &Operation) -> Result<Lowered, String> {
    let operands = operands(op, op.int("q_num_heads", 0), op.int("kv_num_heads", 0))?;
    let (layers, mut outputs) = attend(operands, cached(op, 4, 2)?)?;
    if op.input(0)?.shape.len() == 4 {
        outputs[0] = layers[1].output.clone();
    }
    Ok((layers, outputs))
}

fn multi_head(op: &Operation) -> Result<Lowered, String> {
    let heads = op.int("num_heads", 0);
    let unpacked = |index| match op.input(index)?.shape[..] {
        [batch, length, heads, _, width] => Ok([batch, heads, length, width]),
        ref shape => Err(format!("{shape:?} does not hold packed heads")),
    };
    let operands = match (op.optional_input(1), op.optional_input(2)) {
        (None, _) => [unpacked(0)?; 3],
        (Some(_), None) => [split(&op.input(0)?.shape, heads)?, unpacked(1)?, unpacked(1)?],
        _ => operands(op, heads, heads)?,
    };
    attend(operands, cached(op, 6, 2)?)
}

fn group_query(op: &Operation) -> Result<Lowered, String> {
    let (heads, shared) = (op.int("num_heads", 0), op.int("kv_num_heads", 0));
    let operands = if op.optional_input(1).is_some() {
        operands(op, heads, shared)?
    } else {
        let all = heads.saturating_add(shared.saturating_mul(2));
        let [batch, _, length, width] = split(&op.input(0)?.shape, all)?;
        [heads, shared, shared].map(|heads| [batch, heads, length, width])
    };
    // A cache can be a buffer with room to spare, so the stated length comes first.
    let (room, new) = (cached(op, 3, 2)?, operands[1][2]);
    let past = match op.elements(6) {
        Ok(&[total]) => (total as i64).clamp(new, MAX_SIZE) - new,
        _ => room,
    };
    let (layers, mut outputs) = attend(operands, past)?;
    for cache in &mut outputs[1..3] {
        cache[2] = cache[2].max(room);
    }
    Ok((layers, outputs))
}

/// It first multiplies its input by one matrix that holds all three projections.
fn projecting(op: &Operation) -> Result<Lowered, String> {
    let mut projection = contraction::matmul(op.input(0)?, op.input(1)?, [false; 2])?;
    projection.layer.name = "/projection".into();
    let &[batch, length, all] = &projection.output[..] else {
        return Err("its input needs three dimensions".to_owned());
    };
    let widths = op.ints("qkv_hidden_sizes").and_then(|widths| widths.try_into().ok());
    let [queries, keys, values] = widths
        .unwrap_or([all / 3; 3])
        .map(|width| split(&[batch, length, width], op.int("num_heads", 0)));
    let (layers, outputs) = attend([queries?, keys?, values?], cached(op, 4, 3)?)?;
    let cache = [&[2], &outputs[1][..]].concat();
    Ok(([vec![projection], layers].concat(), vec![outputs[0].clone(), cache]))
}
