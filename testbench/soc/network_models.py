"""Small models for the C runner, with seeded weights and inputs."""

import logging
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy
import onnx
from onnx import helper, numpy_helper
from onnxruntime import quantization

SAMPLES = 2

# A weight is written where it is used, as its shape: `#8x3x3x3`. `+` in front makes it positive.
CLASSIFIER = """(float[1, 3, 16, 16] x) => (y) {
    a = Conv <pads = [1, 1, 1, 1]> (x, #8x3x3x3)
    b = BatchNormalization (a, #8, #8, #8, +#8)
    c = HardSwish (b)
    d = Conv <group = 8, pads = [1, 1, 1, 1]> (c, #8x1x3x3, #8)
    e = Add (c, d)
    f = Relu (e)
    g = MaxPool <kernel_shape = [2, 2], strides = [2, 2]> (f)
    h = Flatten (g)
    i = Gemm <transB = 1> (h, #10x512, #10)
    y = Softmax (i)
}"""

# Between them they have each operator of the runner, with its attributes off their defaults.
CASES = {
    "classifier": CLASSIFIER,
    "convolutions": """(float[2, 4, 9, 8] x) => (grouped, patches, line, cube) {
        grouped = Conv <group = 2, strides = [2, 1], dilations = [1, 2], pads = [2, 0, 1, 1]>
            (x, #6x2x3x2, #6)
        patches = Conv <strides = [3, 2]> (x, #5x4x3x2)
        flat = Constant <value_ints = [2, 4, 72]> ()
        row = Reshape (x, flat)
        line = Conv <auto_pad = "SAME_LOWER"> (row, #3x4x4, #3)
        deep = Constant <value_ints = [2, 1, 4, 9, 8]> ()
        volume = Reshape (x, deep)
        cube = Conv <pads = [1, 0, 1, 1, 0, 0]> (volume, #2x1x3x2x2, #2)
    }""",
    "depthwise": """(float[1, 3, 32, 32] x) => (one, two) {
        one = Conv <group = 3, pads = [1, 1, 1, 1]> (x, #3x1x3x3, #3)
        two = Conv <group = 3, strides = [2, 2]> (one, #6x1x3x3)
    }""",
    "transposed": """(float[1, 2, 4, 5] x) => (overlapping, sparse) {
        overlapping = ConvTranspose <strides = [2, 2], pads = [1, 0, 1, 1]> (x, #2x3x3x3, #3)
        sparse = ConvTranspose <strides = [3, 2], output_padding = [2, 1]> (x, #2x2x2x1, #2)
    }""",
    "products": """(float[6, 7] x, float[6, 7] w) => (scaled, left, both, stacked, spelt) {
        scaled = Gemm <alpha = 0.5, beta = -2.0, transA = 1> (x, #6x3, #7x1)
        left = MatMul (#4x6, x)
        offsets = MatMul (x, #7x6)
        both = Gemm <transB = 1> (x, w, offsets)
        three = Constant <value_ints = [2, 3, 7]> ()
        stack = Reshape (x, three)
        turned = Transpose <perm = [0, 2, 1]> (stack)
        stacked = MatMul (stack, turned)
        spelt = Einsum <equation = "bij,kj->kbi"> (stack, #4x7)
    }""",
    "arithmetic": """(float[2, 3, 4, 5] x) => (swish, gated, less, total, crossed, x) {
        a = Conv (x, #3x3x1x1)
        three = Constant <value_float = 3.0> ()
        half = Constant <value_float = 0.5> ()
        raised = Add (half, a)
        clipped = Clip (raised, , half)
        product = Mul (a, clipped)
        swish = Div (product, three)
        mean = GlobalAveragePool (a)
        gate = HardSigmoid <alpha = 4.0, beta = 0.4> (mean)
        gated = Mul (gate, x)
        less = Sub (#4x1, a)
        total = Sum (mean, #5, x)
        crossed = Clip (a, three, half)
    }""",
    "pools": """(float[2, 2, 7, 6] x) => (largest, mean, padded, top, rows, peak) {
        a = Conv (x, #3x2x1x1)
        largest = MaxPool <kernel_shape = [3, 2], strides = [2, 2], pads = [1, 1, 0, 1],
            dilations = [1, 2], ceil_mode = 1> (a)
        mean = AveragePool <kernel_shape = [3, 3], pads = [1, 1, 1, 1]> (a)
        padded = AveragePool <kernel_shape = [2, 3], strides = [2, 2], pads = [0, 1, 0, 1],
            ceil_mode = 1, count_include_pad = 1> (a)
        top = GlobalMaxPool (a)
        axes = Constant <value_ints = [-1, 1]> ()
        rows = ReduceMean <keepdims = 0> (a, axes)
        peak = ReduceMax (a, axes)
    }""",
    # Its terms are all alike, so its sums must be cut.
    "long_sum": """(float[2, 3, 40, 40] x) => (y) {
        least = Constant <value_float = 9.0> ()
        grey = Clip (x, least)
        y = Conv (grey, +#2x3x40x39, #2)
    }""",
    "shapes": """(float[2, 3, 4, 2] x) => (joined, middle, same) {
        a = Conv (x, #2x3x1x1)
        joined = Concat <axis = 1> (x, #2x1x4x2, a, x)
        middle = Softmax <axis = 1> (joined)
        sizes = Shape <end = 1> (a)
        rest = Constant <value_ints = [-1]> ()
        wanted = Concat <axis = 0> (sizes, rest)
        flat = Reshape (a, wanted)
        kept = Dropout (flat)
        same = Identity (kept)
    }""",
    "functions": """(float[1, 3, 6, 5] x) => (leaky, sloped, gate, bent, grown, silu) {
        a = Conv (x, #4x3x1x1, #4)
        leaky = LeakyRelu <alpha = 0.2> (a)
        sloped = PRelu (a, #4x1x1)
        gate = Sigmoid (a)
        bent = Tanh (x)
        grown = Exp (bent)
        b = Conv (x, #4x3x1x1, #4)
        own = Sigmoid (b)
        silu = Mul (b, own)
    }""",
    "moves": """(float[2, 3, 4, 6] x) => (twice, thrice, framed, mirrored, part, first, rest, picked) {
        a = Conv (x, #5x3x1x1, #5)
        two = Constant <value_floats = [1.0, 1.0, 2.0, 2.0]> ()
        twice = Resize (a, , two)
        three = Constant <value_floats = [1.0, 1.0, 3.0, 0.5]> ()
        thrice = Resize (a, , three)
        pads = Constant <value_ints = [0, 1, 2, 0, 0, 0, 1, 3]> ()
        filling = Constant <value_float = 0.5> ()
        framed = Pad (a, pads, filling)
        mirrored = Pad <mode = "reflect"> (a, pads)
        starts = Constant <value_ints = [1, 5]> ()
        ends = Constant <value_ints = [4, 0]> ()
        axes = Constant <value_ints = [1, 3]> ()
        steps = Constant <value_ints = [2, -2]> ()
        part = Slice (a, starts, ends, axes, steps)
        first, rest = Split <axis = 1, num_outputs = 2> (a)
        places = Constant <value_ints = [4, 0, -2]> ()
        picked = Gather <axis = 1> (a, places)
    }""",
    "smooth": """(float[1, 3, 4, 6] x) => (y) {
        a = Conv (x, #2x3x1x1, #2)
        two = Constant <value_floats = [1.0, 1.0, 2.0, 1.5]> ()
        y = Resize <mode = "linear"> (a, , two)
    }""",
    # With the output stage, all of it is one job.
    "blocks": """(float[1, 3, 12, 12] x) => (y) {
        a = Conv <pads = [1, 1, 1, 1]> (x, #8x3x3x3, #8)
        b = Relu (a)
        c = MaxPool <kernel_shape = [3, 3], strides = [2, 2], pads = [1, 1, 1, 1]> (b)
        kept, changed = Split <axis = 1, num_outputs = 2> (c)
        d = Conv (changed, #4x4x1x1, #4)
        e = Concat <axis = 1> (kept, d)
        mean = GlobalAveragePool (e)
        f = Conv (mean, #8x8x1x1, #8)
        gate = HardSigmoid (f)
        g = Mul (e, gate)
        h = Add (g, c)
        two = Constant <value_floats = [1.0, 1.0, 2.0, 2.0]> ()
        i = Resize (h, , two)
        j = Concat <axis = 1> (i, b)
        k = AveragePool <kernel_shape = [2, 2], strides = [2, 2]> (j)
        y = Conv (k, #5x16x1x1, #5)
    }""",
}


def build(text: str) -> tuple[Any, dict[str, Any]]:
    """The model, and the samples for each of its inputs."""
    random = numpy.random.default_rng(1)
    weights: list[Any] = []

    def weight(match: re.Match[str]) -> str:
        shape = [int(size) for size in match[2].split("x")]
        values = random.normal(size=shape) / numpy.sqrt(numpy.prod(shape[1:]))
        values = abs(values) + 0.5 if match[1] else values
        name = f"weight{len(weights)}"
        weights.append(numpy_helper.from_array(values.astype(numpy.float32), name))
        return name

    graph = re.sub(r"(\+?)#([\dx]+)", weight, text)
    model = onnx.parser.parse_model(
        f'<ir_version: 10, opset_import: ["": 20]> small {graph}'
    )
    model.graph.initializer.extend(weights)
    feed = {}
    for port in model.graph.input:
        batch, *sizes = [it.dim_value for it in port.type.tensor_type.shape.dim]
        samples = random.normal(size=[SAMPLES * batch, *sizes])
        feed[port.name] = samples.astype(numpy.float32)
    return onnx.shape_inference.infer_shapes(model), feed


def cases() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for name, text in CASES.items():
        yield name, *build(text)


class Samples(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, samples: Any) -> None:
        self.feeds = ({"x": sample[None]} for sample in samples)

    def get_next(self) -> dict[str, Any] | None:
        return next(self.feeds, None)


def with_integer_ports(model: Any, element: int) -> None:
    """Takes away the conversions of its one input and its one output."""
    graph = model.graph
    first = next(node for node in graph.node if graph.input[0].name in node.input)
    last = next(node for node in graph.node if node.output[0] == graph.output[0].name)
    for port, name in (
        (graph.input[0], first.output[0]),
        (graph.output[0], last.input[0]),
    ):
        port.name, port.type.tensor_type.elem_type = name, element
    graph.node.remove(first)
    graph.node.remove(last)


def quantised_cases() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Some models as ONNX Runtime's quantiser writes them, in each form, signed and unsigned."""
    logging.disable(logging.WARNING)
    forms, types = quantization.QuantFormat, quantization.QuantType
    for name, form, kind, has_integer_ports in [
        ("blocks", forms.QDQ, types.QInt8, False),
        ("blocks", forms.QOperator, types.QUInt8, True),
        ("classifier", forms.QDQ, types.QInt8, True),
        ("classifier", forms.QOperator, types.QUInt8, False),
        ("smooth", forms.QOperator, types.QUInt8, False),
    ]:
        model, feed = build(CASES[name])
        with tempfile.TemporaryDirectory() as folder:
            target = Path(folder) / "int8.onnx"
            quantization.quantize_static(
                model,
                target,
                Samples(feed["x"]),
                form,
                per_channel=True,
                activation_type=kind,
                weight_type=kind,
            )
            model = onnx.load(target)
        if has_integer_ports:
            with_integer_ports(model, kind.tensor_type)
            integers = numpy.random.default_rng(1).integers(256, size=feed["x"].shape)
            dtype = helper.tensor_dtype_to_np_dtype(kind.tensor_type)
            feed = {model.graph.input[0].name: integers.astype(dtype)}
        yield f"{name}-{form}-{kind}".lower(), model, feed
