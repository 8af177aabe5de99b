"""Cases of the quantised operators, and whole models from ONNX Runtime's quantiser."""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import onnx
import trial
from case import Case, integers, normal, scalar, uniform
from layer_cases import layer, windows
from onnx import numpy_helper
from onnxruntime import quantization

# An integer of 8 bits that rounds the other way is off by about this much.
ROUNDED_DB = 40.0
# In a network, such steps add up.
MODEL_DB = 30.0


def data(*shape: int) -> Any:
    return integers(-100, 100, *shape, dtype="int8")


def quantised(scale: float, *shape: int) -> list[Any]:
    """Integers, their scale and their zero point."""
    return [data(*shape), scalar(scale), scalar(3, "int8")]


def result(scale: float) -> list[Any]:
    return [scalar(scale), scalar(-5, "int8")]


def conversions() -> Iterator[Case]:
    x, scales, zeros = normal(2, 3, 6), uniform(0.01, 0.02, 6), data(6)
    for domain in ("", "com.microsoft."):
        for dtype in ("uint8", "int8", "uint16", "int16"):
            yield Case(f"{domain}QuantizeLinear", [x, scalar(0.01), scalar(9, dtype)])
        yield Case(f"{domain}QuantizeLinear", [x, scales, zeros], {"axis": -1})
        yield Case(f"{domain}DequantizeLinear", [data(2, 6), scalar(0.1)])
        yield Case(
            f"{domain}DequantizeLinear", [data(2, 3, 6), scales, zeros], {"axis": 2}
        )
    blocks, per_block = {"axis": 2, "block_size": 4}, uniform(0.01, 0.02, 2, 3, 2)
    yield Case(
        "QuantizeLinear", [x, per_block], {**blocks, "output_dtype": 3, "saturate": 1}
    )
    yield Case("DequantizeLinear", [data(2, 3, 6), per_block, data(2, 3, 2)], blocks)
    halved = [data(2, 6), scalar(0.1, "float16")]
    yield Case("DequantizeLinear", halved, {"output_dtype": 10}, opset=23)
    for values in (x, abs(x), x * 0):
        yield Case("DynamicQuantizeLinear", [values], outputs=3)


def products() -> Iterator[Case]:
    image, zero = quantised(0.02, 2, 4, 7, 6), scalar(3, "int8")
    filters = [data(6, 2, 3, 2), uniform(0.01, 0.02, 6), data(6) * 0]
    bias = integers(-9000, 9000, 6, dtype="int32")
    for window in [*windows([3, 2]), {"dilations": [2, 2]}]:
        form = {**window, "group": 2}
        yield layer("ConvInteger", [image[0], filters[0], zero, zero], form)
        operands = [*image, *filters, *result(0.1), bias]
        yield layer("QLinearConv", operands, form, least_db=ROUNDED_DB)
    rows, columns = (
        quantised(0.02, 2, 3, 9),
        [data(9, 5), uniform(0.01, 0.02, 5), data(5) // 9],
    )
    yield layer("MatMulInteger", [rows[0], columns[0], zero, columns[2]])
    yield layer("QLinearMatMul", [*rows, *columns, *result(0.1)], least_db=ROUNDED_DB)
    turned = [*quantised(0.02, 9, 2), columns[0].T, *columns[1:], bias[:5]]
    flipped = {"transA": 1, "transB": 1, "alpha": 0.5}
    yield layer(
        "com.microsoft.QGemm", [*turned, *result(0.05)], flipped, least_db=ROUNDED_DB
    )
    yield layer("com.microsoft.QGemm", [*quantised(0.02, 2, 9), *columns])


def between_layers() -> Iterator[Case]:
    def case(kind: str, operands: list[Any], attributes: dict[str, Any]) -> Case:
        return Case(
            f"com.microsoft.QLinear{kind}", operands, attributes, least_db=ROUNDED_DB
        )

    x, y = quantised(0.02, 2, 3, 7, 6), quantised(0.03, 2, 3, 1, 6)
    yield case("Add", [*x, *y, *result(0.04)], {})
    yield case("Mul", [*x, *y, *result(0.04)], {})
    yield case("Concat", [*result(0.03), *x, *y], {"axis": 2})
    yield case("Where", [normal(2, 3, 7, 6) > 0, *x, *y, *result(0.03)], {})
    yield case("Sigmoid", [*x, *result(0.01)], {})
    yield case("LeakyRelu", [*x, *result(0.02)], {"alpha": 0.3})
    yield case("GlobalAveragePool", [*x, *result(0.003)], {"channels_last": 0})
    for opset in (13, 11):
        chances = [scalar(1 / 256), scalar(-128, "int8")]
        yield case("Softmax", [*x, *chances], {"axis": 2, "opset": opset})
        yield case("Softmax", [*x, *chances], {"opset": opset})
    overhang = {
        "kernel_shape": [2, 2],
        "strides": [2, 2],
        "ceil_mode": 1,
        "channels_last": 0,
    }
    for window in [*windows([3, 2]), overhang]:
        yield case("AveragePool", [*x, *result(0.01)], window)
    padded = {"kernel_shape": [3, 3], "pads": [1] * 4, "count_include_pad": 1}
    for window in [padded, overhang | padded, overhang | {"count_include_pad": 1}]:
        yield case("AveragePool", [*x, *result(0.01)], window)

    for direction in ("forward", "reverse", "bidirectional"):
        ways = 2 if direction == "bidirectional" else 1
        steps = [uniform(0.003, 0.006, ways, 12), data(ways, 12) * 0]
        weights = [data(ways, 4, 12) // 2, data(ways, 3, 12) // 2, normal(ways, 24)]
        operands = [normal(5, 2, 4), *weights, *[None] * 4, *steps, *steps]
        form = {"hidden_size": 3, "direction": direction, "input_forget": ways - 1}
        name = "com.microsoft.DynamicQuantizeLSTM"
        # ONNX Runtime also rounds each step's activations to 8 bits.
        yield Case(name, operands, form, outputs=3, least_db=MODEL_DB)


# The mean of an even number of integers can be an exact tie, which ONNX Runtime's floats break by chance.
NETWORK = """
    <ir_version: 10, opset_import: ["": 17]>
    network (float[1, 3, 12, 12] x) => (float[1, 10] y) {
        a = Conv <pads = [1, 1, 1, 1]> (x, first, bias)
        b = LeakyRelu <alpha = 0.1> (a)
        c = Conv <group = 8, pads = [1, 1, 1, 1]> (b, depthwise)
        d = Relu (c)
        e = Add (d, b)
        mean = GlobalAveragePool (e)
        gate = Sigmoid (mean)
        f = Mul (e, gate)
        g = MaxPool <kernel_shape = [2, 2], strides = [2, 2]> (f)
        h = AveragePool <kernel_shape = [3, 3], strides = [2, 2], pads = [1, 1, 1, 1], count_include_pad = 1> (f)
        i = Concat <axis = 1> (g, h)
        j = Flatten (i)
        k = Gemm <transB = 1> (j, dense, offsets)
        y = MatMul (k, last)
    }"""
WEIGHTS = {
    "first": (8, 3, 3, 3),
    "bias": (8,),
    "depthwise": (8, 1, 3, 3),
    "dense": (16, 576),
    "offsets": (16,),
    "last": (16, 10),
}


class Samples(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, *feeds: dict[str, Any]) -> None:
        self.feeds = iter(feeds)

    def get_next(self) -> dict[str, Any] | None:
        return next(self.feeds, None)


def models() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """A small network in each form that the quantiser writes, with its name and its input."""
    logging.disable(logging.WARNING)
    model, feed = onnx.parser.parse_model(NETWORK), {"x": normal(1, 3, 12, 12)}
    for name, shape in WEIGHTS.items():
        model.graph.initializer.append(
            numpy_helper.from_array(normal(*shape) / 3, name)
        )
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "float.onnx", Path(folder) / "int8.onnx"
        onnx.save(model, source)
        for form in quantization.QuantFormat:
            for per_channel in (False, True):
                quantization.quantize_static(
                    source, target, Samples(feed), form, per_channel=per_channel
                )
                yield f"{form}, per channel: {per_channel}", onnx.load(target), feed
        for weights in (quantization.QuantType.QInt8, quantization.QuantType.QUInt8):
            quantization.quantize_dynamic(source, target, weight_type=weights)
            yield f"dynamic, {weights}", onnx.load(target), feed


def check_is_exact(model: Any, feed: dict[str, Any], pebblesim: Path) -> None:
    answer = trial.infer(pebblesim, model, feed, "soc32")
    if answer.layers != trial.plan(pebblesim, model, "soc32"):
        raise trial.Wrong(f"on soc32 its layers are {answer.layers}")
    error = abs(trial.onnx_runtime(model, feed)[0] - answer.outputs["y"]).max()
    if not answer.results["inference"]["exact"] or error > 0:
        raise trial.Wrong(f"it is not exact on soc32, and is off by {error}")


def check_model(model: Any, feed: dict[str, Any], pebblesim: Path) -> float:
    answer = trial.infer(pebblesim, model, feed)
    if len(answer.layers) != 4 or answer.layers != trial.plan(pebblesim, model):
        raise trial.Wrong(f"its layers are {answer.layers}")
    ratio = trial.ratio_db(trial.onnx_runtime(model, feed)[0], answer.outputs["y"])
    if ratio < MODEL_DB:
        raise trial.Wrong(f"it reaches {ratio:.1f} dB")
    if not any("Dynamic" in node.op_type for node in model.graph.node):
        check_is_exact(model, feed, pebblesim)
    return ratio
