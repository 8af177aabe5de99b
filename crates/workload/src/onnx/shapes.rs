//! The output shapes of the operators between the layers.

use rten_shape_inference::{ReductionOp, VariadicOp, ops};

use super::operation::Operation;
use super::rules::{apply, listed, narrow, shaped};
use super::value::{Shape, Value};
use super::{resizing, window};

/// Operators whose first output has the shape of their first input.
const SHAPE_KEEPING: &str = "Abs Acos Acosh Asin Asinh Atan Atanh BatchNormalization BiasGelu \
    BitwiseNot Cast CastLike Ceil Celu Clip Cos Cosh CumSum DequantizeLinear Elu Erf Exp FastGelu \
    Floor Gelu GroupNormalization HardSigmoid HardSwish Hardmax Identity ImageScaler \
    InstanceNormalization IsInf IsNaN LRN LayerNormalization LeakyRelu Log LogSoftmax \
    LpNormalization MeanVarianceNormalization Mish Neg Not PRelu QLinearLeakyRelu QLinearSigmoid \
    QLinearSoftmax QuantizeLinear QuickGelu RMSNormalization RandomNormalLike RandomUniformLike \
    Reciprocal Relu ReverseSequence RotaryEmbedding Round Scatter ScatterElements ScatterND Selu \
    Shrink Sigmoid Sign SimplifiedLayerNormalization Sin Sinh Softmax Softplus Softsign Sqrt Swish \
    Tan Tanh ThresholdedRelu Trilu";

/// ONNX Runtime's fused operators of that kind.
const FUSED_SHAPE_KEEPING: &str = "BiasAdd BiasSoftmax DecoderAttention GroupNorm \
    LongformerAttention MoE QMoE";

/// Operators that broadcast all their inputs together.
const BROADCASTING: &str = "Add And BitShift BitwiseAnd BitwiseOr BitwiseXor Div Equal Greater \
    GreaterOrEqual Less LessOrEqual Max Mean Min Mod Mul Or Pow Sub Sum Where Xor";

/// The shapes of the first outputs of `op`.
pub fn infer(op: &Operation) -> Result<Vec<Shape>, String> {
    let is_among = |kinds: &str| kinds.split(' ').any(|kind| kind == op.kind);
    let all_inputs = || op.inputs.iter().flatten().map(shaped).collect();
    let axis = |default| narrow(op.int("axis", default));
    let first = op.input(0)?;
    let first_and = |name, index| {
        let list = op.list(name, index)?;
        Ok::<_, String>(vec![shaped(first), list.as_deref().and_then(listed)])
    };
    let same = || first.shape.clone();
    if op.flag("channels_last") && !op.kind.ends_with("GroupNorm") {
        return Err("channels_last is not supported; use the unoptimised model".to_owned());
    }

    match op.kind.as_str() {
        _ if is_among(SHAPE_KEEPING) || is_among(FUSED_SHAPE_KEEPING) => Ok(vec![same()]),
        // Before operator set 7, the second operand was fitted to the first at a given axis.
        _ if is_among(BROADCASTING) && op.flag("broadcast") => Ok(vec![same()]),
        _ if is_among(BROADCASTING) => apply(VariadicOp, all_inputs()),
        "QLinearAdd" | "QLinearMul" => apply(VariadicOp, vec![shaped(first), shaped(op.input(3)?)]),
        "QLinearWhere" => {
            apply(VariadicOp, vec![shaped(first), shaped(op.input(1)?), shaped(op.input(4)?)])
        }
        "Dropout" | "BiasDropout" | "SkipGroupNorm" => Ok(vec![same(), same()]),
        "DynamicQuantizeLinear" => Ok(vec![same(), vec![], vec![]]),
        "SkipLayerNormalization" | "SkipSimplifiedLayerNormalization" => {
            apply(ops::SkipLayerNormalization, all_inputs())
        }
        "QAttention" => {
            let (outer, all) = (first.shape.split_last(), op.input(1)?.shape.last());
            let ((_, outer), all) = outer.zip(all).ok_or("an operand is a scalar")?;
            Ok(vec![[outer, &[all / 3]].concat()])
        }
        "EmbedLayerNormalization" | "QEmbedLayerNormalization" => embedding(op, first),
        "BiasSplitGelu" => {
            let (width, outer) = first.shape.split_last().ok_or("its input is a scalar")?;
            Ok(vec![[outer, &[width / 2]].concat()])
        }

        "MaxPool" | "AveragePool" | "LpPool" | "QLinearAveragePool" => {
            Ok(vec![window::pool(op)?; 2])
        }
        "GlobalAveragePool" | "GlobalMaxPool" | "GlobalLpPool" | "QLinearGlobalAveragePool" => {
            apply(ops::GlobalPool, vec![shaped(first)])
        }
        "MaxUnpool" => Ok(vec![window::unpool(op)?]),
        "ArgMax" | "ArgMin" => reduce(op, first, vec![op.int("axis", 0)]),
        kind if kind.starts_with("Reduce") => {
            reduce(op, first, op.list("axes", 1)?.unwrap_or_default())
        }
        "TopK" => {
            let count = op.list("k", 1)?.unwrap_or(vec![op.int("k", 0)]);
            apply(ops::TopK { axis: Some(axis(-1)) }, vec![shaped(first), listed(&count)])
        }
        "Einsum" => apply(ops::Einsum { equation: op.text("equation") }, all_inputs()),
        "LSTM" | "GRU" | "RNN" | "DynamicQuantizeLSTM" => recurrent(op, first),

        "Concat" => apply(ops::Concat { axis: axis(1) }, all_inputs()),
        "QLinearConcat" => {
            let parts = op.inputs.iter().skip(2).step_by(3).flatten().map(shaped).collect();
            apply(ops::Concat { axis: axis(1) }, parts)
        }
        "Split" => {
            let rule = ops::Split { axis: axis(0), num_outputs: None };
            apply(rule, vec![shaped(first), listed(&resizing::split_sizes(op)?)])
        }
        "Gather" => apply(ops::Gather { axis: axis(0) }, all_inputs()),
        "GatherElements" => apply(ops::GatherElements, all_inputs()),
        "GatherND" => {
            let batch_dims = op.int("batch_dims", 0).clamp(0, u8::MAX.into()) as usize;
            apply(ops::GatherND { batch_dims }, all_inputs())
        }
        "GridSample" => apply(ops::GridSample, all_inputs()),
        "Squeeze" => apply(ops::Squeeze, first_and("axes", 1)?),
        "Unsqueeze" => Ok(vec![resizing::unsqueeze(op)?]),
        "Expand" => apply(ops::Expand, first_and("shape", 1)?),
        "Tile" => apply(ops::Tile, first_and("repeats", 1)?),
        "Pad" => {
            let name = if op.ints("pads").is_some() { "pads" } else { "paddings" };
            let pads = listed(&op.required_list(name, 1)?);
            let axes = op.list("axes", 3)?.as_deref().and_then(listed);
            apply(ops::Pad, vec![shaped(first), pads, None, axes])
        }
        "Transpose" => {
            Ok(vec![resizing::permutation(op)?.into_iter().map(|axis| first.shape[axis]).collect()])
        }
        "Slice" => Ok(vec![resizing::slice(op)?.iter().map(|range| range.count).collect()]),
        "Reshape" => Ok(vec![resizing::reshape(op)?]),
        "Flatten" => Ok(vec![resizing::flatten(op)?]),
        "Resize" | "Upsample" => Ok(vec![resizing::resize(op)?]),
        "DepthToSpace" | "SpaceToDepth" => Ok(vec![resizing::move_blocks(op)?]),
        _ => Err("the operator's output size is not known".to_owned()),
    }
}

fn reduce(op: &Operation, input: &Value, axes: Vec<i64>) -> Result<Vec<Shape>, String> {
    let axes: Vec<i32> = axes.into_iter().map(narrow).collect();
    let is_total = axes.is_empty() && !op.flag("noop_with_empty_axes");
    let rule = ReductionOp {
        axes: (!is_total).then_some(&axes[..]),
        keep_dims: op.int("keepdims", 1) != 0,
    };
    apply(rule, vec![shaped(input)])
}

/// The sum of word and position embeddings, the length of each mask, and the sum again.
fn embedding(op: &Operation, tokens: &Value) -> Result<Vec<Shape>, String> {
    let (&[batch, length], &[_, width]) = (&tokens.shape[..], &op.input(2)?.shape[..]) else {
        return Err("its tokens and its embeddings need two dimensions".to_owned());
    };
    Ok(vec![vec![batch, length, width], vec![batch], vec![batch, length, width]])
}

fn recurrent(op: &Operation, input: &Value) -> Result<Vec<Shape>, String> {
    let (&[outer, inner, _], &[directions, rows, columns]) =
        (&input.shape[..], &op.input(2)?.shape[..])
    else {
        return Err("its input and recurrent weights need three dimensions".to_owned());
    };
    // The quantiser transposes the weights, whose other size counts all the gates.
    let hidden = rows.min(columns);
    let (sequence, state) = if op.flag("layout") {
        (vec![outer, inner, directions, hidden], vec![outer, directions, hidden])
    } else {
        (vec![outer, directions, inner, hidden], vec![directions, inner, hidden])
    };
    Ok(vec![sequence, state.clone(), state])
}
