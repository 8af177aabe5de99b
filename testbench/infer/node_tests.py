"""The node tests of the installed `onnx` package."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy
import onnx
import trial
from onnx import numpy_helper
from onnx.backend.test.case.node import collect_testcases

LEAST_DB = 35.0
TOLERANCE = 0.002
RANDOM = ("bernoulli", "training_dropout")


@dataclass
class NodeTest:
    name: str
    model: Any
    inputs: list[Any]
    outputs: list[Any]


def as_array(value: Any) -> Any:
    """None for anything but a tensor of one of NumPy's own numeric types."""
    if isinstance(value, onnx.TensorProto):
        value = numpy_helper.to_array(value)
    if not isinstance(value, numpy.ndarray | numpy.generic):
        return None
    is_own = value.dtype.kind in "fiub" and value.dtype.type.__module__ == "numpy"
    return numpy.asarray(value) if is_own else None


def all_tests() -> Iterator[NodeTest]:
    """Without the random ones, and those that only spell another out in simpler operators."""
    with warnings.catch_warnings(action="ignore"):
        cases = collect_testcases()
    for case in cases:
        is_left_out = any(word in case.name for word in ("_expanded", *RANDOM))
        if is_left_out or not case.data_sets:
            continue
        inputs, outputs = ([as_array(it) for it in side] for side in case.data_sets[0])
        if all(array is not None for array in inputs + outputs):
            yield NodeTest(case.name, case.model, inputs, outputs)


def check(test: NodeTest, pebblesim: Path) -> None:
    """Its inputs become constants, other than a first one of floats."""
    model = onnx.ModelProto()
    model.CopyFrom(test.model)
    feed = {}
    for index, (port, value) in enumerate(zip(model.graph.input, test.inputs)):
        if index == 0 and value.dtype.kind == "f":
            feed[port.name] = value
        else:
            model.graph.initializer.append(numpy_helper.from_array(value, port.name))
    answer = trial.infer(pebblesim, *trial.with_a_layer(model, feed))
    for port, wanted in zip(model.graph.output, test.outputs, strict=True):
        found = answer.outputs[port.name]
        ratio = trial.ratio_db(wanted, found)
        is_close = numpy.allclose(found, wanted, TOLERANCE, atol=0, equal_nan=True)
        if ratio < LEAST_DB and not is_close:
            raise trial.Wrong(f"{port.name} reaches {ratio:.1f} dB")
