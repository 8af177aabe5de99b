//! Every operator that may run. A node that asks for anything else is refused.
//!
//! An entry gives the name, the most inputs, the types of the first input, the attributes, and the
//! code. `make operators` fails for an operator, a type, an attribute or a choice that has no case.

use std::cmp::Ordering;

use super::host::*;
use super::layers::{attention, product, quantised};
use super::operator::Run::{Each, Layers, Many, One, Subgraphs};
use super::operator::{Operator, op};
use crate::tensor::Element::{self, *};
use crate::tensor::Fold::{Max, Min, Product, Sum};

/// The newest of ONNX's operator sets whose changes the entries follow.
pub const NEWEST_OPERATOR_SET: i64 = 29;

const ANY_NUMBER: usize = usize::MAX;

type Types = &'static [Element];
const ALL: Types =
    &[Float16, Float32, Float64, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Bool];
const ALL_AND_TEXT: Types = &[
    Float16, Float32, Float64, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Bool, Text,
];
const NUMBERS: Types =
    &[Float16, Float32, Float64, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64];
const SIGNED: Types = &[Float16, Float32, Float64, Int8, Int16, Int32, Int64];
const WIDE: Types = &[Float16, Float32, Float64, Int32, Int64, Uint32, Uint64];
const WIDE_SIGNED: Types = &[Float16, Float32, Float64, Int32, Int64];
const FEATURES: Types = &[Float32, Float64, Int32, Int64];
const FLOATS_AND_BYTES: Types = &[Float16, Float32, Float64, Int8, Uint8];
const FLOATS: Types = &[Float16, Float32, Float64];
const SHORT_FLOATS: Types = &[Float16, Float32];
const SINGLE: Types = &[Float32];
const INTEGERS: Types = &[Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64];
const QUANTISED: Types = &[Int8, Int16, Int32, Uint8, Uint16];
const BYTES: Types = &[Int8, Uint8];
const SIZES: Types = &[Int32, Int64];
const FLAGS: Types = &[Bool];

const WINDOW: &str =
    "auto_pad:NOTSET|VALID|SAME_UPPER|SAME_LOWER kernel_shape:ints pads:ints strides:ints";
const REDUCE: &str = "axes:ints keepdims:flag noop_with_empty_axes:flag";
const RECURRENT: &str = "activation_alpha:floats activation_beta:floats activations:texts \
    clip:float direction:forward|reverse|bidirectional hidden_size:int layout:flag";

#[rustfmt::skip]
pub static TABLE: &[Operator] = &[
    // Products. Those of integers, and an Einsum that is no matrix product, stay on the host.
    op("Attention", 7, FLOATS, &[
        "is_causal:flag kv_num_heads:int left_window_size:int q_num_heads:int",
        "qk_matmul_output_mode:int right_window_size:int scale:float softcap:float",
        "softmax_precision:int",
    ], Layers(attention::attention)),
    op("Conv", 3, FLOATS, &[WINDOW, "dilations:ints group:int"], Layers(product::convolution)),
    op("ConvTranspose", 3, FLOATS, &[
        WINDOW, "dilations:ints group:int output_padding:ints output_shape:ints",
    ], Layers(product::convolution)),
    op("Einsum", ANY_NUMBER, NUMBERS, &["equation:text"], Layers(product::einsum)),
    op("Gemm", 3, NUMBERS, &[
        "alpha:float beta:float broadcast:flag transA:flag transB:flag",
    ], Layers(product::gemm)),
    op("MatMul", 2, NUMBERS, &[], Layers(product::matmul)),

    // Quantised products.
    op("ConvInteger", 4, BYTES, &[WINDOW, "dilations:ints group:int"], Layers(quantised::conv_integer)),
    op("MatMulInteger", 4, BYTES, &[], Layers(quantised::matmul_integer)),
    op("QLinearConv", 9, BYTES, &[WINDOW, "dilations:ints group:int"], Layers(quantised::conv)),
    op("QLinearMatMul", 8, BYTES, &[], Layers(quantised::matmul)),
    op("com.microsoft.QGemm", 9, BYTES, &["alpha:float transA:flag transB:flag"], Layers(quantised::gemm)),

    // Quantisation, and the other operators that ONNX Runtime's quantiser writes.
    op("DequantizeLinear", 3, QUANTISED, &[
        "axis:int block_size:int output_dtype:int",
    ], One(quantise::dequantise)),
    op("DynamicQuantizeLinear", 1, SINGLE, &[], Many(quantise::quantise_dynamically)),
    op("QuantizeLinear", 3, SHORT_FLOATS, &[
        "axis:int block_size:int output_dtype:int saturate:flag",
    ], One(quantise::quantise)),
    op("com.microsoft.DequantizeLinear", 3, QUANTISED, &["axis:int"], One(quantise::dequantise)),
    op("com.microsoft.DynamicQuantizeLSTM", 12, SINGLE, &[
        "direction:forward|reverse|bidirectional hidden_size:int input_forget:flag",
    ], Many(quantise::dynamic_lstm)),
    op("com.microsoft.QLinearAdd", 8, BYTES, &[], One(|call| quantise::linear_fold(call, Sum))),
    op("com.microsoft.QLinearAveragePool", 5, BYTES, &[
        WINDOW, "ceil_mode:flag channels_last:flag count_include_pad:flag",
    ], One(quantise::linear_average_pool)),
    op("com.microsoft.QLinearConcat", ANY_NUMBER, SINGLE, &["axis:int"], One(quantise::linear_concat)),
    op("com.microsoft.QLinearGlobalAveragePool", 5, BYTES, &[
        "channels_last:flag",
    ], One(quantise::linear_global_average_pool)),
    op("com.microsoft.QLinearLeakyRelu", 5, BYTES, &["alpha:float"], One(quantise::linear_leaky_relu)),
    op("com.microsoft.QLinearMul", 8, BYTES, &[], One(|call| quantise::linear_fold(call, Product))),
    op("com.microsoft.QLinearSigmoid", 5, BYTES, &[], One(quantise::linear_sigmoid)),
    op("com.microsoft.QLinearSoftmax", 5, BYTES, &["axis:int opset:int"], One(quantise::linear_softmax)),
    op("com.microsoft.QLinearWhere", 9, FLAGS, &[], One(quantise::linear_where)),
    op("com.microsoft.QuantizeLinear", 3, SINGLE, &["axis:int"], One(quantise::quantise)),

    // Functions of one number.
    op("Abs", 1, NUMBERS, &[], One(|call| arithmetic::unary(call, f64::abs, i128::abs))),
    op("Acos", 1, FLOATS, &[], Each(f64::acos)),
    op("Acosh", 1, FLOATS, &[], Each(f64::acosh)),
    op("Asin", 1, FLOATS, &[], Each(f64::asin)),
    op("Asinh", 1, FLOATS, &[], Each(f64::asinh)),
    op("Atan", 1, FLOATS, &[], Each(f64::atan)),
    op("Atanh", 1, FLOATS, &[], Each(f64::atanh)),
    op("Ceil", 1, FLOATS, &[], Each(f64::ceil)),
    op("Cos", 1, FLOATS, &[], Each(f64::cos)),
    op("Cosh", 1, FLOATS, &[], Each(f64::cosh)),
    op("Erf", 1, FLOATS, &[], Each(libm::erf)),
    op("Exp", 1, FLOATS, &[], Each(f64::exp)),
    op("Floor", 1, FLOATS, &[], Each(f64::floor)),
    op("IsInf", 1, FLOATS, &["detect_negative:flag detect_positive:flag"], One(arithmetic::is_infinite)),
    op("IsNaN", 1, FLOATS, &[], One(|call| arithmetic::test_each(call, f64::is_nan))),
    op("Log", 1, FLOATS, &[], Each(f64::ln)),
    op("Neg", 1, SIGNED, &[], One(|call| arithmetic::unary(call, |x| -x, |x| -x))),
    op("Reciprocal", 1, FLOATS, &[], Each(f64::recip)),
    op("Round", 1, FLOATS, &[], Each(f64::round_ties_even)),
    op("Rsqrt", 1, FLOATS, &[], Each(|x| x.sqrt().recip())),
    op("Sign", 1, NUMBERS, &[], Each(arithmetic::sign)),
    op("Sin", 1, FLOATS, &[], Each(f64::sin)),
    op("Sinh", 1, FLOATS, &[], Each(f64::sinh)),
    op("Sqrt", 1, FLOATS, &[], Each(f64::sqrt)),
    op("Tan", 1, FLOATS, &[], Each(f64::tan)),

    // Activations.
    op("Celu", 1, FLOATS, &["alpha:float"], One(activation::by_name)),
    op("Clip", 3, NUMBERS, &["max:float min:float"], One(activation::clip)),
    op("Dropout", 3, FLOATS, &["is_test:flag ratio:float seed:int"], Many(activation::dropout)),
    op("Elu", 1, FLOATS, &["alpha:float"], One(activation::by_name)),
    op("Gelu", 1, FLOATS, &["approximate:none|tanh"], One(activation::gelu)),
    op("HardSigmoid", 1, FLOATS, &["alpha:float beta:float"], One(activation::by_name)),
    op("HardSwish", 1, FLOATS, &[], One(activation::hard_swish)),
    op("LeakyRelu", 1, FLOATS, &["alpha:float"], One(activation::by_name)),
    op("Mish", 1, FLOATS, &[], Each(activation::mish)),
    op("PRelu", 2, SIGNED, &[], One(activation::prelu)),
    op("ParametricSoftplus", 1, SINGLE, &["alpha:float beta:float"], One(activation::by_name)),
    op("Relu", 1, SIGNED, &[], One(activation::relu)),
    op("ScaledTanh", 1, SINGLE, &["alpha:float beta:float"], One(activation::by_name)),
    op("Selu", 1, FLOATS, &["alpha:float gamma:float"], One(activation::selu)),
    op("Shrink", 1, NUMBERS, &["bias:float lambd:float"], One(activation::shrink)),
    op("Sigmoid", 1, FLOATS, &[], Each(activation::sigmoid)),
    op("Softplus", 1, FLOATS, &[], Each(activation::softplus)),
    op("Softsign", 1, FLOATS, &[], Each(activation::softsign)),
    op("Swish", 1, FLOATS, &["alpha:float"], One(activation::by_name)),
    op("Tanh", 1, FLOATS, &[], Each(f64::tanh)),
    op("ThresholdedRelu", 1, FLOATS, &["alpha:float"], One(activation::by_name)),

    // Arithmetic and logic. Before operator set 7, `broadcast` had to allow what is now the rule.
    op("Add", 2, NUMBERS, &["broadcast:flag"], One(|call| arithmetic::fold_two(call, Sum))),
    op("And", 2, FLAGS, &[], One(|call| arithmetic::bitwise(call, |a, b| a & b))),
    op("BitShift", 2, INTEGERS, &["direction:LEFT|RIGHT"], One(arithmetic::bit_shift)),
    op("BitwiseAnd", 2, INTEGERS, &[], One(|call| arithmetic::bitwise(call, |a, b| a & b))),
    op("BitwiseNot", 1, INTEGERS, &[], One(|call| arithmetic::unary(call, |x| x, |x| !x))),
    op("BitwiseOr", 2, INTEGERS, &[], One(|call| arithmetic::bitwise(call, |a, b| a | b))),
    op("BitwiseXor", 2, INTEGERS, &[], One(|call| arithmetic::bitwise(call, |a, b| a ^ b))),
    op("Cast", 1, ALL_AND_TEXT, &["saturate:flag to:int"], One(arithmetic::cast)),
    op("CastLike", 2, ALL_AND_TEXT, &["saturate:flag"], One(arithmetic::cast_like)),
    op("Div", 2, NUMBERS, &["broadcast:flag"], One(arithmetic::divide)),
    op("Equal", 2, ALL_AND_TEXT, &[], One(arithmetic::equal)),
    op("Greater", 2, NUMBERS, &[], One(|call| arithmetic::compare(call, Ordering::is_gt))),
    op("GreaterOrEqual", 2, NUMBERS, &[], One(|call| arithmetic::compare(call, Ordering::is_ge))),
    op("Less", 2, NUMBERS, &[], One(|call| arithmetic::compare(call, Ordering::is_lt))),
    op("LessOrEqual", 2, NUMBERS, &[], One(|call| arithmetic::compare(call, Ordering::is_le))),
    op("Max", ANY_NUMBER, NUMBERS, &[], One(|call| arithmetic::fold_inputs(call, Max))),
    op("Mean", ANY_NUMBER, FLOATS, &[], One(arithmetic::mean)),
    op("Min", ANY_NUMBER, NUMBERS, &[], One(|call| arithmetic::fold_inputs(call, Min))),
    op("Mod", 2, NUMBERS, &["fmod:flag"], One(arithmetic::modulo)),
    op("Mul", 2, NUMBERS, &["broadcast:flag"], One(|call| arithmetic::fold_two(call, Product))),
    op("Not", 1, FLAGS, &[], Each(|flag| 1.0 - flag)),
    op("Or", 2, FLAGS, &[], One(|call| arithmetic::bitwise(call, |a, b| a | b))),
    op("Pow", 2, WIDE_SIGNED, &[], One(arithmetic::power)),
    op("Sub", 2, NUMBERS, &["broadcast:flag"], One(arithmetic::subtract)),
    op("Sum", ANY_NUMBER, FLOATS, &[], One(|call| arithmetic::fold_inputs(call, Sum))),
    op("Where", 3, FLAGS, &[], One(arithmetic::choose)),
    op("Xor", 2, FLAGS, &[], One(|call| arithmetic::bitwise(call, |a, b| a ^ b))),

    // Reductions and searches.
    op("ArgMax", 1, NUMBERS, &[
        "axis:int keepdims:flag select_last_index:flag",
    ], One(|call| search::index_of_best(call, true))),
    op("ArgMin", 1, NUMBERS, &[
        "axis:int keepdims:flag select_last_index:flag",
    ], One(|call| search::index_of_best(call, false))),
    op("CumProd", 2, WIDE, &["exclusive:flag reverse:flag"], One(|call| reduce::running(call, Product))),
    op("CumSum", 2, WIDE, &["exclusive:flag reverse:flag"], One(|call| reduce::running(call, Sum))),
    op("NonZero", 1, ALL, &[], One(search::non_zero)),
    op("ReduceL1", 2, WIDE, &[REDUCE], One(|call| reduce::by(call, |lane| reduce::norm(lane, 1)))),
    op("ReduceL2", 2, WIDE, &[REDUCE], One(|call| reduce::by(call, |lane| reduce::norm(lane, 2)))),
    op("ReduceLogSum", 2, WIDE_SIGNED, &[
        REDUCE,
    ], One(|call| reduce::by(call, |lane: &[f64]| lane.iter().sum::<f64>().ln()))),
    op("ReduceLogSumExp", 2, WIDE_SIGNED, &[REDUCE], One(|call| reduce::by(call, reduce::log_sum_exp))),
    op("ReduceMax", 2, ALL, &[REDUCE], One(|call| reduce::fold(call, Max))),
    op("ReduceMean", 2, WIDE, &[REDUCE], One(|call| reduce::by(call, reduce::mean))),
    op("ReduceMin", 2, ALL, &[REDUCE], One(|call| reduce::fold(call, Min))),
    op("ReduceProd", 2, WIDE, &[REDUCE], One(|call| reduce::fold(call, Product))),
    op("ReduceSum", 2, WIDE, &[REDUCE], One(|call| reduce::fold(call, Sum))),
    op("ReduceSumSquare", 2, WIDE, &[REDUCE], One(|call| reduce::by(call, reduce::sum_of_squares))),
    op("TopK", 2, NUMBERS, &["axis:int k:int largest:flag sorted:flag"], Many(search::top_k)),

    // Softmax and normalisation. Whatever `stash_type` says, the sums are in float64.
    op("BatchNormalization", 5, FLOATS, &[
        "epsilon:float is_test:flag momentum:float spatial:flag training_mode:flag",
    ], One(normalise::batch)),
    op("GroupNormalization", 3, FLOATS, &[
        "epsilon:float num_groups:int stash_type:int",
    ], One(normalise::group)),
    op("Hardmax", 1, FLOATS, &[
        "axis:int",
    ], One(|call| normalise::over_classes(call, normalise::hardmax_lane))),
    op("InstanceNormalization", 3, FLOATS, &["epsilon:float"], One(normalise::instance)),
    op("LRN", 1, FLOATS, &["alpha:float beta:float bias:float size:int"], One(normalise::local_response)),
    op("LayerNormalization", 3, FLOATS, &["axis:int epsilon:float stash_type:int"], Many(normalise::layer)),
    op("LogSoftmax", 1, FLOATS, &[
        "axis:int",
    ], One(|call| normalise::over_classes(call, normalise::log_softmax_lane))),
    op("LpNormalization", 1, FLOATS, &["axis:int p:int"], One(normalise::to_unit_norm)),
    op("MeanVarianceNormalization", 1, FLOATS, &["axes:ints epsilon:float"], One(normalise::mean_variance)),
    op("RMSNormalization", 2, FLOATS, &[
        "axis:int epsilon:float stash_type:int",
    ], One(normalise::root_mean_square)),
    op("Softmax", 1, FLOATS, &[
        "axis:int",
    ], One(|call| normalise::over_classes(call, normalise::softmax_lane))),

    // Pools, resampling and boxes.
    op("AveragePool", 1, FLOATS, &[
        WINDOW, "ceil_mode:flag dilations:ints count_include_pad:flag",
    ], One(pool::average)),
    op("GlobalAveragePool", 1, FLOATS, &[], One(|call| pool::global(call, reduce::mean))),
    op("GlobalLpPool", 1, FLOATS, &["p:int"], One(pool::global_lp)),
    op("GlobalMaxPool", 1, FLOATS, &[], One(|call| pool::global(call, reduce::largest))),
    op("GridSample", 2, FLOATS, &[
        "align_corners:flag mode:linear|nearest|cubic|bilinear|bicubic",
        "padding_mode:zeros|border|reflection",
    ], One(grid_sample::grid_sample)),
    op("LpPool", 1, FLOATS, &[WINDOW, "ceil_mode:flag dilations:ints p:int"], One(pool::lp)),
    op("MaxPool", 1, FLOATS_AND_BYTES, &[
        WINDOW, "ceil_mode:flag dilations:ints storage_order:flag",
    ], Many(pool::max)),
    op("NonMaxSuppression", 5, SINGLE, &["center_point_box:flag"], One(detection::non_max_suppression)),
    op("Resize", 4, NUMBERS, &[
        "antialias:flag axes:ints",
        "coordinate_transformation_mode:half_pixel|half_pixel_symmetric|pytorch_half_pixel|align_corners|asymmetric",
        "cubic_coeff_a:float exclude_outside:flag extrapolation_value:float",
        "keep_aspect_ratio_policy:stretch|not_larger|not_smaller mode:nearest|linear|cubic",
        "nearest_mode:round_prefer_floor|round_prefer_ceil|floor|ceil",
    ], One(resize::resize)),
    op("RoiAlign", 3, FLOATS, &[
        "coordinate_transformation_mode:half_pixel|output_half_pixel mode:avg output_height:int",
        "output_width:int sampling_ratio:int spatial_scale:float",
    ], One(detection::roi_align)),
    op("Upsample", 2, NUMBERS, &["mode:nearest|linear scales:floats"], One(resize::resize)),

    // Shapes, and moving elements.
    op("Compress", 2, ALL_AND_TEXT, &["axis:int"], One(gather::compress)),
    op("Concat", ANY_NUMBER, ALL_AND_TEXT, &["axis:int"], One(rearrange::concat)),
    op("DepthToSpace", 1, ALL_AND_TEXT, &["blocksize:int mode:DCR|CRD"], One(rearrange::depth_to_space)),
    op("Expand", 2, ALL_AND_TEXT, &[], One(reshape::expand)),
    op("Flatten", 1, ALL_AND_TEXT, &["axis:int"], One(reshape::flatten)),
    op("Gather", 2, ALL_AND_TEXT, &["axis:int"], One(gather::gather)),
    op("GatherElements", 2, ALL_AND_TEXT, &["axis:int"], One(gather::gather_elements)),
    op("GatherND", 2, ALL_AND_TEXT, &["batch_dims:int"], One(gather::gather_slices)),
    op("Identity", 1, ALL_AND_TEXT, &[], One(reshape::identity)),
    op("OneHot", 3, NUMBERS, &["axis:int"], One(gather::one_hot)),
    op("Pad", 4, ALL, &["mode:constant|edge|reflect|wrap pads:ints value:float"], One(rearrange::pad)),
    op("Reshape", 2, ALL_AND_TEXT, &["allowzero:flag"], One(reshape::reshape)),
    op("Scatter", 3, ALL, &["axis:int"], One(gather::scatter_elements)),
    op("ScatterElements", 3, ALL, &[
        "axis:int reduction:none|add|mul|max|min",
    ], One(gather::scatter_elements)),
    op("ScatterND", 3, ALL, &["reduction:none|add|mul|max|min"], One(gather::scatter_slices)),
    op("Shape", 1, ALL_AND_TEXT, &["end:int start:int"], One(reshape::shape)),
    op("Size", 1, ALL_AND_TEXT, &[], One(reshape::size)),
    op("Slice", 5, ALL_AND_TEXT, &["axes:ints ends:ints starts:ints"], One(rearrange::slice)),
    op("SpaceToDepth", 1, ALL_AND_TEXT, &["blocksize:int mode:DCR|CRD"], One(rearrange::space_to_depth)),
    op("Split", 2, ALL_AND_TEXT, &["axis:int num_outputs:int split:ints"], Many(rearrange::split)),
    op("Squeeze", 2, ALL_AND_TEXT, &["axes:ints"], One(reshape::squeeze)),
    op("Tile", 2, ALL_AND_TEXT, &[], One(rearrange::tile)),
    op("Transpose", 1, ALL_AND_TEXT, &["perm:ints"], One(rearrange::transpose)),
    op("Trilu", 2, ALL, &["upper:flag"], One(rearrange::triangle)),
    op("Unsqueeze", 2, ALL_AND_TEXT, &["axes:ints"], One(reshape::unsqueeze)),

    // New tensors.
    op("Constant", 0, &[], &[
        "value:tensor value_float:float value_floats:floats value_int:int value_ints:ints",
        "value_string:text value_strings:texts",
    ], One(generate::constant)),
    op("ConstantLike", 1, NUMBERS, &["dtype:int shape:ints value:float"], One(generate::constant_like)),
    op("ConstantOfShape", 1, &[Int64], &["value:tensor"], One(generate::constant_of_shape)),
    op("EyeLike", 1, ALL, &["dtype:int k:int"], One(generate::eye_like)),
    op("Multinomial", 1, FLOATS, &["dtype:int sample_size:int seed:float"], One(random::multinomial)),
    op("RandomNormal", 0, &[], &[
        "dtype:int mean:float scale:float seed:float shape:ints",
    ], One(random::normal)),
    op("RandomNormalLike", 1, FLOATS, &["dtype:int mean:float scale:float seed:float"], One(random::normal)),
    op("RandomUniform", 0, &[], &[
        "dtype:int high:float low:float seed:float shape:ints",
    ], One(random::uniform)),
    op("RandomUniformLike", 1, FLOATS, &["dtype:int high:float low:float seed:float"], One(random::uniform)),
    op("Range", 3, &[Float16, Float32, Float64, Int16, Int32, Int64], &[
        "stash_type:int",
    ], One(generate::range)),

    // Sequences and signals.
    op("BlackmanWindow", 1, SIZES, &[
        "output_datatype:int periodic:flag",
    ], One(|call| signal::window(call, &[0.42, -0.5, 0.08]))),
    op("DFT", 3, FLOATS, &["axis:int inverse:flag onesided:flag"], One(signal::dft)),
    op("GRU", 6, FLOATS, &[RECURRENT, "linear_before_reset:flag"], Many(recurrent::gru)),
    op("HammingWindow", 1, SIZES, &[
        "alpha:float beta:float output_datatype:int periodic:flag",
    ], One(signal::hamming_window)),
    op("HannWindow", 1, SIZES, &[
        "output_datatype:int periodic:flag",
    ], One(|call| signal::window(call, &[0.5, -0.5]))),
    op("LSTM", 8, FLOATS, &[RECURRENT, "input_forget:flag"], Many(recurrent::lstm)),
    op("MelWeightMatrix", 5, SIZES, &["output_datatype:int"], One(signal::mel_weights)),
    op("RNN", 6, FLOATS, &[RECURRENT], Many(recurrent::rnn)),
    op("RotaryEmbedding", 4, SHORT_FLOATS, &[
        "interleaved:flag num_heads:int rotary_embedding_dim:int",
    ], One(signal::rotary_embedding)),
    op("STFT", 4, FLOATS, &["onesided:flag"], One(signal::stft)),

    // Control flow.
    op("If", 1, FLAGS, &["else_branch:graph then_branch:graph"], Subgraphs),
    op("Scan", ANY_NUMBER, ALL, &[
        "body:graph num_scan_inputs:int scan_input_axes:ints scan_input_directions:ints",
        "scan_output_axes:ints scan_output_directions:ints",
    ], Subgraphs),

    // Classical machine learning.
    op("ai.onnx.ml.ArrayFeatureExtractor", 2, FEATURES, &[], One(gather::extract_features)),
    op("ai.onnx.ml.CategoryMapper", 1, &[Int64, Text], &[
        "cats_int64s:ints cats_strings:texts default_int64:int default_string:text",
    ], One(categories::map_categories)),
    op("ai.onnx.ml.TreeEnsembleClassifier", 1, FEATURES, &[
        "base_values:floats class_ids:ints class_nodeids:ints class_treeids:ints",
        "class_weights:floats classlabels_int64s:ints classlabels_strings:texts",
        "nodes_falsenodeids:ints",
        "nodes_featureids:ints nodes_hitrates:floats nodes_missing_value_tracks_true:ints",
        "nodes_modes:texts nodes_nodeids:ints nodes_treeids:ints nodes_truenodeids:ints",
        "nodes_values:floats post_transform:NONE|SOFTMAX|LOGISTIC",
    ], Many(trees::classify)),
];
