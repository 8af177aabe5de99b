"""Cases of the host's operators. The first of each operator also runs in each of its types."""

from collections.abc import Iterator
from typing import Any

import numpy
import onnx
from case import Case, floats, integers, ints, normal, scalar, strings, uniform
from layer_cases import windows
from onnx import numpy_helper

Attributes = dict[str, Any]

RSQRT = "(x) => (y) { root = Sqrt (x) y = Reciprocal (root) }"
THREES_LIKE = """(x) => (y) {
    sizes = Shape (x)
    threes = ConstantOfShape <value = float[1] {3}> (sizes)
    y = CastLike (threes, x)
}"""
LOG_SUM_EXP = """(x, axes) => (y) {
    floats = Cast <to = 11> (x)
    reduced = ReduceLogSumExp (floats, axes)
    y = CastLike (reduced, x)
}"""
TWO_ZEROS = "() => (y) { y = Constant <value_ints = [0, 0]> () }"


def elementwise() -> Iterator[Case]:
    x = normal(2, 3, 5) * 2
    for name in [
        "Abs",
        "Asinh",
        "Atan",
        "Ceil",
        "Cos",
        "Cosh",
        "Erf",
        "Exp",
        "Floor",
        "Gelu",
        "HardSwish",
        "Identity",
        "Mish",
        "Neg",
        "Relu",
        "Reciprocal",
        "Round",
        "Sigmoid",
        "Sign",
        "Sin",
        "Sinh",
        "Softplus",
        "Softsign",
        "Tan",
        "Tanh",
    ]:
        yield Case(name, [x])
    for name in ("Acos", "Asin", "Atanh"):
        yield Case(name, [uniform(-0.9, 0.9, 2, 9)])
    for name in ("Acosh", "Log", "Sqrt"):
        yield Case(name, [uniform(1, 9, 2, 9)])
    for name in [
        "Celu",
        "Elu",
        "HardSigmoid",
        "LeakyRelu",
        "Selu",
        "Shrink",
        "ThresholdedRelu",
    ]:
        yield Case(name, [x])
    for name in ("Celu", "Elu", "LeakyRelu", "ThresholdedRelu", "Swish"):
        yield Case(name, [x], {"alpha": 0.4}, opset=24)
    for name in ("HardSigmoid", "ScaledTanh", "ParametricSoftplus"):
        yield Case(name, [x], {"alpha": 0.4, "beta": 0.3}, opset=9)
    yield Case("Rsqrt", [uniform(1, 9, 2, 9)], definition=RSQRT)
    yield Case("Round", [floats(0.5, 1.5, -2.5, 2.4)])
    yield Case("Selu", [x], {"alpha": 0.4, "gamma": 2.0})
    yield Case("Shrink", [x], {"bias": 0.4, "lambd": 1.0})
    for approximate in ("none", "tanh"):
        yield Case("Gelu", [x], {"approximate": approximate})
    yield Case("PRelu", [x, normal(3, 1)])
    for bounds in ([-0.5, 1], [None, 0.5], [1, -1]):
        yield Case("Clip", [x, *(it and scalar(it) for it in bounds)])
    yield Case("Clip", [x], {"min": -0.5, "max": 1.0}, opset=10)
    yield Case("Dropout", [x, scalar(0.3), scalar(0, "bool")], {"seed": 1}, outputs=2)
    yield Case("Dropout", [x], {"ratio": 0.3}, opset=10, old_attributes={"is_test": 1})
    special = floats(1, numpy.inf, -numpy.inf, 0).reshape(2, 2)
    yield Case("IsNaN", [special])
    for attributes in ({}, {"detect_negative": 0}, {"detect_positive": 0}):
        yield Case("IsInf", [special], attributes)


def arithmetic() -> Iterator[Case]:
    x, y = normal(2, 1, 5) * 2, normal(3, 5)
    for name in ("Add", "Sub", "Mul", "Div"):
        yield Case(name, [x, y])
        yield Case(name, [y, y[0]], old_attributes={"broadcast": 1})
    for name in ["Equal", "Greater", "GreaterOrEqual", "Less", "LessOrEqual"]:
        yield Case(name, [x, x[0]])
    for name in ("Max", "Min", "Mean", "Sum"):
        yield Case(name, [x, y, normal(5)])
    yield Case("Mod", [x, y], {"fmod": 1})
    yield Case("Mod", [integers(-99, 99, 2, 9), ints(7, -7).reshape(2, 1)])
    yield Case("Pow", [x, floats(2, 3, 0, 1, 2)])
    yield Case("Pow", [abs(x), y])
    yield Case("Pow", [integers(-5, 5, 2, 9), scalar(3, "int64")])
    # These sums and products are exact only in 64 bits.
    for name in ("Add", "Mul", "Div", "Max", "Greater"):
        yield Case(name, [integers(2**60, 2**61, 2, 9), ints(3)])
    for name in ("And", "Or", "Xor"):
        yield Case(name, [x > 0, y > 0])
    yield Case("Not", [x > 0])
    yield Case("Where", [x > 0, y, scalar(7)])
    bits = integers(-99, 99, 2, 3, 5, dtype="int32")
    for name in ("BitwiseAnd", "BitwiseOr", "BitwiseXor"):
        yield Case(name, [bits, bits[0, 0]])
    yield Case("BitwiseNot", [bits])
    shifts = [abs(bits).astype("uint8"), integers(0, 7, 5, dtype="uint8")]
    for direction in ("LEFT", "RIGHT"):
        yield Case("BitShift", shifts, {"direction": direction}, opset=28)
    for target in (1, 6, 7, 8, 9, 10, 11):
        yield Case("Cast", [x], {"to": target, "saturate": 1})
    for target in (2, 3, 4, 5, 12, 13):
        yield Case("Cast", [integers(-(2**40), 2**40, 2, 9)], {"to": target})
    yield Case("Cast", [strings("-7", "9007199254740993")], {"to": 7})
    yield Case("Cast", [strings("1e-3", "-INF", "0.25")], {"to": 11})
    yield Case("Where", [x[..., :2] > 0, strings("1", "2"), strings("3")])
    yield Case("CastLike", [x, ints(1)], {"saturate": 1})


def reductions() -> Iterator[Case]:
    x = uniform(0.5, 2, 2, 3, 4)
    for kind in [
        "L1",
        "L2",
        "LogSum",
        "LogSumExp",
        "Max",
        "Mean",
        "Min",
        "Prod",
        "Sum",
        "SumSquare",
    ]:
        name = f"Reduce{kind}"
        yield Case(name, [x, ints(-1, 0)], {"keepdims": 0})
        yield Case(name, [x[:, :2, :2]])
        yield Case(name, [x, ints()], {"noop_with_empty_axes": 1})
        yield Case(name, [x], {"axes": [1]}, opset=11)
    # ONNX Runtime rounds each exponential of an integer, so these have a definition in floats.
    for dtype in ("int32", "int64"):
        whole = integers(1, 9, 2, 3, 4, dtype=dtype)
        yield Case("ReduceLogSumExp", [whole, ints(1)], definition=LOG_SUM_EXP)
    tied = integers(0, 3, 2, 5, 4).astype("float32")
    for name in ("ArgMax", "ArgMin"):
        yield Case(name, [tied])
        yield Case(name, [tied], {"axis": -2, "keepdims": 0, "select_last_index": 1})
    for name in ("CumSum", "CumProd"):
        yield Case(name, [x, scalar(1, "int64")], opset=26)
        backwards = {"exclusive": 1, "reverse": 1}
        yield Case(name, [x, scalar(-1, "int32")], backwards, opset=26)
    yield Case("TopK", [tied, ints(3)], outputs=2)
    yield Case("TopK", [tied, ints(2)], {"axis": 1, "largest": 0}, outputs=2)
    yield Case("TopK", [x, ints(1)], {"sorted": 0}, outputs=2)
    yield Case("TopK", [tied], {"k": 2}, outputs=2, opset=9)
    yield Case("NonZero", [tied])
    yield Case("NonZero", [scalar(3)])


def normalisations() -> Iterator[Case]:
    # The samples differ in their mean and their spread, so any mixing of them shows.
    x = normal(2, 4, 3, 5) * floats(1, 5).reshape(2, 1, 1, 1) + normal(2, 4, 1, 1)
    scale, shift = normal(4), normal(4)
    loose = {"epsilon": 0.5}
    for name in ("Softmax", "LogSoftmax", "Hardmax"):
        for opset in (22, 11):
            yield Case(name, [x], opset=opset)
            yield Case(name, [x], {"axis": 2}, opset=opset)
    statistics = [x, scale, shift, normal(4), uniform(0.5, 2, 4)]
    yield Case("BatchNormalization", statistics, {"training_mode": 0})
    yield Case("BatchNormalization", statistics, {"momentum": 0.5, **loose})
    old = {"is_test": 1, "spatial": 1}
    yield Case("BatchNormalization", statistics, old_attributes=old)
    yield Case("InstanceNormalization", [x, scale, shift])
    yield Case("InstanceNormalization", [x[:, :, 0], scale, shift], loose)
    yield Case("GroupNormalization", [x, scale, shift], {"num_groups": 2})
    in_doubles = {"stash_type": 11, **loose}
    yield Case("GroupNormalization", [x, scale, shift], {"num_groups": 1, **in_doubles})
    yield Case("LayerNormalization", [x, normal(5), normal(5)])
    planes = {"axis": 2, "stash_type": 1, **loose}
    yield Case("LayerNormalization", [x, normal(3, 5)], planes, outputs=3)
    yield Case("RMSNormalization", [x, normal(5)], opset=23)
    yield Case("RMSNormalization", [x, normal(3, 5)], planes, opset=23)
    yield Case("MeanVarianceNormalization", [x])
    yield Case("MeanVarianceNormalization", [x], {"axes": [1, 3], **loose}, opset=29)
    yield Case("LpNormalization", [x])
    yield Case("LpNormalization", [x], {"axis": 1, "p": 1})
    yield Case("LRN", [x], {"size": 3})
    yield Case("LRN", [x], {"size": 5, "alpha": 0.5, "beta": 0.6, "bias": 2.0})


def pools() -> Iterator[Case]:
    x = normal(2, 3, 7, 6)
    overhang = {"kernel_shape": [3, 2], "strides": [2, 2], "ceil_mode": 1}
    forms = [
        *windows([3, 2]),
        overhang,
        {**overhang, "pads": [1, 1, 1, 1]},
        {**overhang, "kernel_shape": [2, 3], "pads": [0, 1, 1, 1]},
        {"kernel_shape": [2, 2], "dilations": [2, 3], "pads": [1, 0, 0, 1]},
    ]
    for form in forms:
        yield Case("MaxPool", [x], form)
        yield Case("LpPool", [x], {**form, "p": 3})
        yield Case("AveragePool", [x], form)
        yield Case("AveragePool", [x], {**form, "count_include_pad": 1})
    yield Case("MaxPool", [x], {"kernel_shape": [8, 7], "strides": [2, 2]})
    for image in (x, normal(2, 2, 9), normal(2, 2, 4, 5, 3)):
        window = {"kernel_shape": [2] * (image.ndim - 2)}
        yield Case("AveragePool", [image], window)
        for order in (0, 1):
            yield Case(
                "MaxPool", [image], {**window, "storage_order": order}, outputs=2
            )
        yield Case("GlobalAveragePool", [image])
        yield Case("GlobalMaxPool", [image])
    yield Case("GlobalLpPool", [x], {"p": 3}, opset=21)
    # In half precision the sum of this plane would overflow.
    yield Case("GlobalAveragePool", [uniform(50, 99, 2, 1, 64, 64).astype("float16")])


def resampling() -> Iterator[Case]:
    x = normal(2, 2, 7, 6)
    scaled, sized = (
        [x, None, floats(1, 1, 0.6, 1.7)],
        [x, None, None, ints(2, 2, 10, 4)],
    )
    for transform in [
        "half_pixel",
        "half_pixel_symmetric",
        "pytorch_half_pixel",
        "align_corners",
        "asymmetric",
    ]:
        for mode in ("nearest", "linear", "cubic"):
            form = {"mode": mode, "coordinate_transformation_mode": transform}
            yield Case("Resize", scaled, form)
            yield Case("Resize", sized, form)
    for rounding in ("round_prefer_floor", "round_prefer_ceil", "floor", "ceil"):
        yield Case(
            "Resize", [x, None, floats(1, 1, 0.5, 2)], {"nearest_mode": rounding}
        )
        # These scales put places a rounding error away from halfway.
        ties = {
            "nearest_mode": rounding,
            "coordinate_transformation_mode": "asymmetric",
        }
        yield Case("Resize", [normal(2, 1, 13, 15), None, floats(1, 1, 0.4, 1.2)], ties)
    forms: list[Attributes] = [
        {"mode": "linear", "antialias": 1},
        {"mode": "cubic", "antialias": 1, "exclude_outside": 1},
        {"mode": "cubic", "cubic_coeff_a": -0.5, "exclude_outside": 1},
        {"extrapolation_value": 3.0},
    ]
    yield from (Case("Resize", sized, form) for form in forms)
    for policy in ("stretch", "not_larger", "not_smaller"):
        kept = {"axes": [3, 2], "keep_aspect_ratio_policy": policy}
        yield Case("Resize", [x, None, None, ints(9, 4)], kept)
    yield Case("Resize", [x, floats(), floats(), ints(2, 2, 9, 9)], opset=11)
    pixels = [integers(0, 256, 2, 2, 7, 6, dtype="uint8"), *sized[1:]]
    yield Case("Resize", pixels, {"mode": "linear"}, least_db=40)
    for mode in ("nearest", "linear"):
        yield Case("Resize", [x, floats(1, 1, 0.6, 1.7)], {"mode": mode}, opset=10)
        yield Case("Upsample", [x, floats(1, 1, 2, 3)], {"mode": mode}, opset=9)
    yield Case("Upsample", [x], {"scales": [1.0, 1.0, 2.0, 1.5]}, opset=7)

    grid = uniform(-1.6, 1.6, 2, 4, 5, 2)
    for mode in ("linear", "nearest", "cubic"):
        for padding in ("zeros", "border", "reflection"):
            for align in (0, 1):
                sampling = {
                    "mode": mode,
                    "padding_mode": padding,
                    "align_corners": align,
                }
                yield Case("GridSample", [x, grid], sampling)
    for mode in ("bilinear", "bicubic"):
        yield Case("GridSample", [x, grid], {"mode": mode}, opset=16)
    yield Case("GridSample", [normal(2, 2, 3, 4, 5), uniform(-1, 1, 2, 2, 3, 2, 3)])


def detection() -> Iterator[Case]:
    boxes, scores = uniform(0, 9, 2, 30, 4), uniform(0, 1, 2, 3, 30)
    limits = [ints(7), floats(0.3), floats(0.4)]
    for given in (3, 2, 1):
        yield Case("NonMaxSuppression", [boxes, scores, *limits[:given]])
    yield Case("NonMaxSuppression", [boxes, scores, *limits], {"center_point_box": 1})
    corners = floats(0, 0, 5, 6, 1.5, 2, 2, 2.5, -2, 3, 9, 9).reshape(3, 4)
    regions = [normal(2, 3, 7, 6), corners, ints(1, 0, 1)]
    bins = {"output_height": 2, "output_width": 3, "mode": "avg"}
    yield Case("RoiAlign", regions, bins)
    yield Case("RoiAlign", regions, {**bins, "sampling_ratio": 2}, opset=10)
    for transform in ("half_pixel", "output_half_pixel"):
        form = {"coordinate_transformation_mode": transform, "spatial_scale": 0.5}
        yield Case("RoiAlign", regions, form)


def shapes() -> Iterator[Case]:
    x = normal(2, 4, 1, 6)
    for sizes in ([0, 0, 2, -1], [-1], [0, -1, 0], [6, 0, 2]):
        yield Case("Reshape", [x, ints(*sizes)])
    yield Case("Reshape", [normal(2, 0, 3), ints(3, 2, 0)], {"allowzero": 1})
    for axis in (1, 0, 4, -1):
        yield Case("Flatten", [x], {"axis": axis})
    yield Case("Squeeze", [x])
    yield Case("Squeeze", [x, ints(-2)])
    yield Case("Squeeze", [x], {"axes": [2]}, opset=11)
    yield Case("Unsqueeze", [x, ints(-1, 1)])
    yield Case("Unsqueeze", [x], {"axes": [5, 0]}, opset=11)
    yield Case("Shape", [x])
    yield Case("Shape", [x], {"start": 1, "end": -1})
    yield Case("Size", [x])
    yield Case("Expand", [x, ints(2, 1, 1, 3, 1)])
    yield Case("Tile", [x, ints(1, 2, 3, 2)])
    yield Case("Transpose", [x])
    yield Case("Transpose", [x], {"perm": [1, 3, 0, 2]})
    yield Case("Concat", [x, normal(2, 3, 1, 6), normal(2, 0, 1, 6)], {"axis": -3})
    yield Case("Split", [x, ints(1, 0, 5)], {"axis": -1}, outputs=3)
    yield Case("Split", [normal(7, 2)], {"num_outputs": 3}, outputs=3)
    yield Case("Split", [x], {"axis": 1, "split": [3, 1]}, outputs=2, opset=11)
    yield Case("Slice", [x, ints(1, -1), ints(99, -99), ints(1, 3), ints(2, -2)])
    yield Case("Slice", [x, ints(-1), ints(1 - 2**63), ints(0), ints(-1)])
    yield Case("Slice", [x, ints(1, 3), ints(2**63 - 1, 2)])
    yield Case("Slice", [x], {"starts": [1], "ends": [-1], "axes": [3]}, opset=9)
    image = normal(2, 8, 4, 6)
    for mode in ("DCR", "CRD"):
        yield Case("DepthToSpace", [image], {"blocksize": 2, "mode": mode})
        yield Case("SpaceToDepth", [image], {"blocksize": 2, "mode": mode}, opset=28)
    yield Case("Trilu", [image])
    yield Case("Trilu", [image, scalar(-1, "int64")], {"upper": 0})
    yield Case("Pad", [image, ints(1, 2), scalar(1.5), ints(-2)])
    for mode in ("constant", "edge", "reflect", "wrap"):
        yield Case("Pad", [image, ints(0, 0, 1, 2, 0, 0, 3, 1)], {"mode": mode})
        yield Case("Pad", [image, ints(0, 0, -1, 2, 0, 0, 1, -2)], {"mode": mode})
    yield Case("Pad", [x], {"pads": [0, 1, 0, 2, 0, 0, 1, 1], "value": 2.0}, opset=10)


def indexing() -> Iterator[Case]:
    x = normal(2, 4, 5)
    yield Case("Gather", [x, integers(-2, 2, 3, 2)])
    yield Case("Gather", [x, scalar(-1, "int32")], {"axis": -1})
    # ONNX Runtime copies only the first string of a longer slice.
    yield Case("Gather", [strings("1", "2", "3"), ints(2, 0)])
    yield Case("GatherElements", [x, integers(-4, 4, 2, 6, 3)], {"axis": 1})
    yield Case("GatherND", [x, integers(-2, 2, 3, 1, 2)])
    yield Case("GatherND", [x, integers(-4, 4, 2, 3, 1)], {"batch_dims": 1})
    yield Case("Compress", [x, normal(3) > 0], {"axis": -1})
    yield Case("Compress", [x, normal(30) > 0])
    yield Case("ai.onnx.ml.ArrayFeatureExtractor", [x, ints(4, 0)])
    yield Case("ai.onnx.ml.ArrayFeatureExtractor", [x[0, 0], ints(4, 0)])
    hot = [integers(-6, 6, 2, 3), scalar(4, "int64"), floats(-1, 3)]
    yield Case("OneHot", hot)
    yield Case("OneHot", hot, {"axis": 1})
    once = [x, ints(3, -4, 1, 2).reshape(2, 2, 1), normal(2, 2, 1)]
    yield Case("Scatter", once, {"axis": 1}, opset=10)
    yield Case("ScatterElements", once, {"axis": -2, "reduction": "none"})
    rows = [x, ints(1, -1, 0, 2).reshape(2, 2), normal(2, 5)]
    yield Case("ScatterND", rows, {"reduction": "none"})
    for reduction in ("add", "mul", "max", "min"):
        elements = [x, integers(-2, 2, 3, 4, 2), normal(3, 4, 2)]
        yield Case("ScatterElements", elements, {"reduction": reduction})
        slices = [x, integers(0, 2, 6, 2), normal(6, 5)]
        yield Case("ScatterND", slices, {"reduction": reduction})


def generators() -> Iterator[Case]:
    values: Attributes = {
        "value": numpy_helper.from_array(normal(2, 3)),
        "value_float": 1.5,
        "value_floats": [1.5, 2.0],
        "value_int": 3,
        "value_ints": [3, 4],
        "value_string": "3",
        "value_strings": ["3", "4.5"],
    }
    yield from (Case("Constant", [], {key: value}) for key, value in values.items())
    yield Case("ConstantLike", [normal(2, 3)], {"value": 3.0}, definition=THREES_LIKE)
    yield Case("ConstantLike", [], {"shape": [2], "dtype": 7}, definition=TWO_ZEROS)
    yield Case("ConstantOfShape", [ints(2, 3)])
    yield Case(
        "ConstantOfShape", [ints(2, 3)], {"value": numpy_helper.from_array(ints(7))}
    )
    yield Case("EyeLike", [normal(2, 4)])
    yield Case("EyeLike", [normal(4, 3)], {"k": -1, "dtype": 7})
    yield Case(
        "Range", [scalar(1), scalar(7), scalar(1.5)], {"stash_type": 1}, opset=27
    )
    yield Case("Range", [scalar(it, "int64") for it in (9, -2, -3)])

    shape, seeded = [2, 50_000], {"seed": 3.0, "dtype": 11}
    spreads: list[tuple[str, Attributes]] = [
        ("RandomNormal", {"mean": 2.0, "scale": 3.0, **seeded}),
        ("RandomUniform", {"low": 2.0, "high": 7.0, **seeded}),
    ]
    for name, spread in spreads:
        yield Case(name, [], {"shape": shape, **spread}, is_random=True)
        yield Case(f"{name}Like", [normal(*shape)], {"seed": 1.0}, is_random=True)
        yield Case(f"{name}Like", [normal(*shape)], spread, is_random=True)
    draws = {"sample_size": 50_000, "seed": 3.0, "dtype": 7}
    yield Case("Multinomial", [normal(2, 5)], draws, opset=21, is_random=True)


def recurrent() -> Iterator[Case]:
    for name, gates, activations in [
        ("RNN", 1, ["LeakyRelu"]),
        ("GRU", 3, ["HardSigmoid", "Softsign"]),
        ("LSTM", 4, ["HardSigmoid", "ScaledTanh", "Elu"]),
    ]:
        outputs = 3 if name == "LSTM" else 2
        for direction in ("forward", "reverse", "bidirectional"):
            ways = 2 if direction == "bidirectional" else 1
            weights = [normal(ways, 3 * gates, size) / 2 for size in (4, 3)]
            plain = [normal(5, 2, 4), *weights]
            form: Attributes = {"hidden_size": 3, "direction": direction}
            yield Case(name, plain, form, outputs=outputs)
            lengths = ints(5, 3).astype("int32")
            full = [*plain, normal(ways, 6 * gates), lengths, normal(ways, 2, 3)]
            if name == "LSTM":
                full += [normal(ways, 2, 3), normal(ways, 9)]
            yield Case(name, full, form, outputs=outputs)
            chosen = {
                "activations": activations * ways,
                "activation_alpha": [0.3, 0.7, 0.9, 0.2, 0.8, 0.6][
                    : len(activations) * ways
                ],
                "activation_beta": [0.4, 0.6, 0.5, 0.3, 0.2, 0.7][
                    : len(activations) * ways
                ],
            }
            own = {
                "RNN": {},
                "GRU": {"linear_before_reset": 1},
                "LSTM": {"input_forget": 1},
            }
            for extra in ({"clip": 0.7}, own[name], chosen):
                yield Case(name, full, form | extra, outputs=outputs)
            lacking = "it has no layout with the batch first"
            batch_first = form | {"layout": 1}
            yield Case(name, plain, batch_first, outputs=outputs, runtime_fault=lacking)


def signals() -> Iterator[Case]:
    real, size = normal(2, 6, 8, 1), scalar(9, "int64")
    yield Case("DFT", [real])
    yield Case("DFT", [real, size, scalar(1, "int64")], {"onesided": 1})
    yield Case("DFT", [normal(2, 6, 5, 2)], {"inverse": 1, "axis": 2}, opset=17)
    yield Case("DFT", [normal(2, 6, 5, 2)], opset=17)
    yield Case("DFT", [normal(2, 5, 2)], {"inverse": 1, "onesided": 1})
    step = scalar(4, "int64")
    yield Case("STFT", [normal(2, 30, 1), step, normal(8)])
    yield Case("STFT", [normal(2, 30, 2), step, None, size], {"onesided": 0})
    for name in ("BlackmanWindow", "HammingWindow", "HannWindow"):
        yield Case(name, [size])
        yield Case(name, [size], {"periodic": 0, "output_datatype": 11})
    yield Case("HammingWindow", [size], {"alpha": 0.6, "beta": 0.3}, opset=29)
    sizes = [scalar(it, "int64") for it in (8, 64, 8000)]
    yield Case(
        "MelWeightMatrix", [*sizes, scalar(50), scalar(3900)], {"output_datatype": 11}
    )
    by_position = [normal(2, 2, 3, 8), normal(9, 4), normal(9, 4), integers(0, 9, 2, 3)]
    yield Case("RotaryEmbedding", by_position, opset=23)
    partly = {"interleaved": 1, "num_heads": 2, "rotary_embedding_dim": 4}
    by_token = [normal(2, 3, 16), normal(2, 3, 2), normal(2, 3, 2)]
    yield Case("RotaryEmbedding", by_token, partly, opset=23)


def control() -> Iterator[Case]:
    branches = {
        f"{name}_branch": onnx.parser.parse_graph(
            f"{name} () => (float[2] y) {{ y = Constant <value_floats = [{value}, 2.0]> () }}"
        )
        for name, value in [("then", 1.0), ("else", -1.0)]
    }
    yield from (Case("If", [scalar(flag, "bool")], branches) for flag in (0, 1))
    body = onnx.parser.parse_graph(
        "body (last, x) => (kept, before) { kept = Identity (x) before = Identity (last) }"
    )
    yield Case(
        "Scan",
        [normal(2, 3), normal(4, 2, 3)],
        {"body": body, "num_scan_inputs": 1},
        outputs=2,
    )
    body = onnx.parser.parse_graph("""
        body (float[2, 3] state, float[2, 3] x, float[3, 3] w) => (float[2, 3] next, float[2, 3] y) {
            mixed = MatMul (state, w)
            next = Add (mixed, x)
            y = Neg (next)
        }""")
    turned = {
        "body": body,
        "num_scan_inputs": 2,
        "scan_input_axes": [1, 0],
        "scan_input_directions": [1, 0],
        "scan_output_axes": [-1],
        "scan_output_directions": [1],
    }
    yield Case(
        "Scan", [normal(2, 3), normal(2, 4, 3), normal(4, 3, 3)], turned, outputs=2
    )


def forest(votes: list[int], weights: Any, labels: list[int]) -> Attributes:
    """Six trees of one branch each, one for each test. Each leaf gives all of `votes`."""
    tests = ["LEQ", "LT", "GTE", "GT", "EQ", "NEQ"]
    leaves = [(tree, leaf) for tree in range(6) for leaf in (1, 2) for _ in votes]
    return {
        "nodes_treeids": [tree for tree in range(6) for _ in range(3)],
        "nodes_nodeids": [0, 1, 2] * 6,
        "nodes_modes": [
            it for test in tests for it in (f"BRANCH_{test}", "LEAF", "LEAF")
        ],
        "nodes_featureids": [it for tree in range(6) for it in (tree % 4, 0, 0)],
        "nodes_values": [1.0, 0.0, 0.0] * 6,
        "nodes_truenodeids": [1, 0, 0] * 6,
        "nodes_falsenodeids": [2, 0, 0] * 6,
        "nodes_hitrates": [1.0] * 18,
        "nodes_missing_value_tracks_true": [1, 0, 0] * 6,
        "class_treeids": [tree for tree, _ in leaves],
        "class_nodeids": [leaf for _, leaf in leaves],
        "class_ids": votes * 12,
        "class_weights": weights.tolist(),
        "classlabels_int64s": labels,
    }


def categories() -> Iterator[Case]:
    name = "ai.onnx.ml.CategoryMapper"
    known = {"cats_int64s": [4, -1, 2], "cats_strings": ["10", "20", "30"]}
    yield Case(name, [integers(-2, 5, 2, 9)], {**known, "default_string": "99"})
    yield Case(name, [strings("30", "cat", "10")], known)
    yield Case(name, [strings("30", "", "10")], {**known, "default_int64": 7})


def trees() -> Iterator[Case]:
    x = integers(0, 3, 20, 4).astype("float32")
    three = forest([0, 1, 2], normal(36), [7, 8, 9])
    signed = forest([0], normal(12), [0, 1])
    named = {**three, "classlabels_strings": ["7", "8", "9"]}
    del named["classlabels_int64s"]
    forms = [
        {**three, "post_transform": "NONE"},
        named,
        {**three, "post_transform": "SOFTMAX", "base_values": [0.5, -1.0, 0.0]},
        {**three, "post_transform": "LOGISTIC"},
        signed,
        {**signed, "post_transform": "LOGISTIC", "base_values": [0.3]},
        forest([0], uniform(0, 1 / 6, 12), [0, 1]),
    ]
    for form in forms:
        yield Case("ai.onnx.ml.TreeEnsembleClassifier", [x], form, outputs=2)
