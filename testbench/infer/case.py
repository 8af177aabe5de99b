"""A model of one node, and how it is held to ONNX Runtime."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy
import onnx
import trial
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator
from onnxruntime.capi import onnxruntime_pybind11_state as runtime

# The host differs from ONNX Runtime only in its rounding. On the accelerator, sums of a few dozen
# terms, each rounded to 16 bits, give about 75 dB. Half precision has 11 bits.
HOST_DB = 85.0
LAYER_DB = 60.0
HALF_DB = 50.0
LARGE = 300
# ONNX lets their operands differ in type, and no runtime does.
ONE_TYPE_IN_PRACTICE = ("Attention", "RMSNormalization")
RANDOM = numpy.random.default_rng(1)


def normal(*shape: int) -> Any:
    return RANDOM.normal(size=shape).astype(numpy.float32)


def uniform(low: float, high: float, *shape: int) -> Any:
    return RANDOM.uniform(low, high, shape).astype(numpy.float32)


def integers(low: int, end: int, *shape: int, dtype: str = "int64") -> Any:
    return RANDOM.integers(low, end, shape).astype(dtype)


def ints(*numbers: int) -> Any:
    return numpy.array(numbers, numpy.int64)


def floats(*numbers: float) -> Any:
    return numpy.array(numbers, numpy.float32)


def strings(*texts: str) -> Any:
    return numpy.array(texts, object)


def scalar(number: float, dtype: str = "float32") -> Any:
    return numpy.array(number, dtype)


@dataclass
class Case:
    """One node. Its first `fed` operands are the model's inputs, and None leaves one out."""

    name: str
    operands: list[Any]
    attributes: dict[str, Any] = field(default_factory=dict)
    fed: int = 1
    outputs: int = 1
    opset: int = 22
    # The layers that it gives the accelerator.
    layers: int = 0
    functions: list[Any] = field(default_factory=list)
    # In place of the usual least ratio, and the same with large values.
    least_db: float | None = None
    large_db: float | None = None
    # Attributes of operator set 6, which ONNX Runtime no longer reads, so only pebblesim gets them.
    old_attributes: dict[str, Any] = field(default_factory=dict)
    # Compares only the mean and the deviation of each output.
    is_random: bool = False
    # Why ONNX's reference judges it, and not ONNX Runtime.
    runtime_fault: str = ""
    # The same in other operators, as the text of a function, where no judge has this one.
    definition: str = ""

    def __str__(self) -> str:
        kinds = [
            None if it is None else f"{it.dtype}{it.shape}" for it in self.operands
        ]
        attributes = {key: str(value)[:40] for key, value in self.attributes.items()}
        return f"{self.name}-{self.opset} {kinds} {attributes}"

    def schema(self) -> Any:
        """None for an operator that is not ONNX's."""
        domain, _, kind = self.name.rpartition(".")
        is_known = onnx.defs.has(kind, domain)
        return onnx.defs.get_schema(kind, self.opset, domain) if is_known else None

    def with_large_values(self) -> Iterator["Case"]:
        if self.operands and self.operands[0].dtype == numpy.float32:
            first = numpy.asarray(self.operands[0] * LARGE)
            operands = [first, *self.operands[1:]]
            yield replace(
                self, operands=operands, least_db=self.large_db or self.least_db
            )

    def in_type(self, dtype: str) -> "Case":
        """With `dtype` for the first operand, and for those that must be like it."""
        first, schema = self.operands[0], self.schema()
        is_bound = schema and self.name not in ONE_TYPE_IN_PRACTICE
        kinds = [port.type_str for port in schema.inputs] if is_bound else []

        def convert(index: int, value: Any) -> Any:
            if value is None or value.dtype != first.dtype:
                return value
            if kinds and kinds[min(index, len(kinds) - 1)] != kinds[0]:
                return value
            if dtype == "string":
                return numpy.rint(value * 9).astype(int).astype(str).astype(object)
            if dtype == "bool":
                return numpy.asarray(value > 0)
            if value.dtype.kind == "f" and "int" in dtype:
                value = numpy.sign(value) * numpy.ceil(abs(value) * 2)
            if dtype.startswith("uint"):
                value = (
                    abs(value) if value.dtype != numpy.int8 else value.astype(int) + 128
                )
            return numpy.asarray(value).astype(dtype)

        return replace(self, operands=[convert(*it) for it in enumerate(self.operands)])


def build(case: Case) -> tuple[Any, dict[str, Any]]:
    """The model and its inputs."""
    names = [
        "" if it is None else f"x{index}" for index, it in enumerate(case.operands)
    ]
    given = {name: value for name, value in zip(names, case.operands) if name}
    feed = {
        name: given.pop(name)
        for name in names[: case.fed]
        if given[name].dtype != object
    }
    outputs = [f"y{index}" for index in range(case.outputs)]
    domain, _, kind = case.name.rpartition(".")
    graph = helper.make_graph(
        [helper.make_node(kind, names, outputs, domain=domain, **case.attributes)],
        "case",
        [trial.port(name, value) for name, value in feed.items()],
        [helper.make_empty_tensor_value_info(name) for name in outputs],
        [numpy_helper.from_array(value, name) for name, value in given.items()],
    )
    versions = {"": case.opset, "local": 1, "com.microsoft": 1, "ai.onnx.ml": 3}
    opsets = [helper.make_opsetid(*version) for version in versions.items()]
    model = helper.make_model(
        graph, opset_imports=opsets, ir_version=10, functions=case.functions
    )
    parse_string_outputs(model)
    return model, feed


def parse_string_outputs(model: Any) -> None:
    """Strings may only pass between nodes, so those of the cases spell numbers."""
    for index, port in enumerate(onnx.shape_inference.infer_shapes(model).graph.output):
        if port.type.tensor_type.elem_type == onnx.TensorProto.STRING:
            spelt = model.graph.node[0].output[index] = f"spelt{index}"
            cast = helper.make_node(
                "Cast", [spelt], [port.name], to=onnx.TensorProto.FLOAT
            )
            model.graph.node.append(cast)


def by_runtime(case: Case) -> list[Any] | None:
    """None if ONNX Runtime lacks the type or the operator set."""
    try:
        return trial.onnx_runtime(*build(case))
    except (runtime.NotImplemented, runtime.InvalidGraph):
        return None
    except (runtime.Fail, runtime.RuntimeException) as fault:
        if any(words in str(fault) for words in ("official support", "support double")):
            return None
        raise


def expected(case: Case) -> tuple[list[Any], bool]:
    """The outputs, and whether they are ONNX Runtime's. If it cannot give them, even in float32,
    they are those of ONNX's reference."""
    if case.definition:
        header = f'<domain: "local", opset_import: ["": {case.opset}]> {case.name} '
        function = onnx.parser.parse_function(header + case.definition)
        case = replace(
            case, name=f"local.{case.name}", attributes={}, functions=[function]
        )
    outputs = None if case.runtime_fault else by_runtime(case)
    if outputs is not None:
        return outputs, True
    model, feed = build(case)
    if case.operands and case.operands[0].dtype in ("float16", "float64"):
        outputs = by_runtime(case.in_type("float32"))
    is_by_runtime = outputs is not None
    if outputs is None:
        with numpy.errstate(all="ignore"):
            outputs = list(ReferenceEvaluator(model).run(None, feed))
    ports = onnx.shape_inference.infer_shapes(model).graph.output
    elements = [port.type.tensor_type.elem_type for port in ports]
    types = [helper.tensor_dtype_to_np_dtype(it) if it else None for it in elements]
    return [numpy.asarray(*it) for it in zip(outputs, types)], is_by_runtime


def add_size_probe(model: Any) -> None:
    """Adds a layer with a row for each element of the first output. `infer` holds that layer to the
    shape rules of `plan`, and so holds the operator to them."""
    probe = onnx.parser.parse_graph("""
        probe () => () <int64[2] column = {-1, 1}, float[1, 1] one = {1}> {
            sizes = Shape (y0)
            zeros = ConstantOfShape (sizes)
            rows = Reshape (zeros, column)
            probed = MatMul (rows, one)
        }""")
    model.graph.initializer.extend(probe.initializer)
    model.graph.node.extend(probe.node)


def check(case: Case, pebblesim: Path) -> bool:
    """Returns whether ONNX Runtime was the judge."""
    wanted_outputs, is_by_runtime = expected(case)
    own = case
    if case.old_attributes:
        own = replace(case, attributes=case.attributes | case.old_attributes, opset=6)
    model, feed = build(own)
    if not case.layers:
        model, feed = trial.with_a_layer(model, feed)
        add_size_probe(model)
    answer = trial.infer(pebblesim, model, feed)
    if case.layers:
        planned = trial.plan(pebblesim, model)
        if answer.layers != planned or len(planned) != case.layers:
            raise trial.Wrong(f"infer ran {answer.layers}, and plan has {planned}")

    least_db = case.least_db or (LAYER_DB if case.layers else HOST_DB)
    if any(it is not None and it.dtype == numpy.float16 for it in case.operands):
        least_db = min(least_db, HALF_DB)
    for wanted, found in zip(wanted_outputs, answer.outputs.values(), strict=True):
        ratio = trial.ratio_db(wanted, found)
        if case.is_random:
            moments = [
                [it.mean(dtype=float), it.std(dtype=float)] for it in (wanted, found)
            ]
            ratio = trial.ratio_db(*numpy.array(moments))
            least_db = 25.0
        if ratio < least_db:
            raise trial.Wrong(f"an output reaches {ratio:.1f} dB, and needs {least_db}")
    return is_by_runtime
