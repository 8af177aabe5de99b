"""Layers, ONNX models and PyTorch modules as workloads."""

from __future__ import annotations

import importlib.util
import json
import operator
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native
from ._errors import InputError
from ._scratch import Scratch, as_array, is_path

Pair = int | tuple[int, int]


@dataclass(frozen=True)
class Layer:
    """A convolution. A pair gives the rows and then the columns, and one number gives both."""

    name: str
    in_channels: int
    out_channels: int
    size: Pair
    """Of the input, without its padding."""
    kernel: Pair = 1
    stride: Pair = 1
    padding: Pair = 0
    dilation: Pair = 1
    groups: int = 1
    batch: int = 1

    @classmethod
    def matmul(cls, name: str, m: int, n: int, k: int) -> Layer:
        """The product of an m x k matrix and a k x n matrix."""
        return cls(name, in_channels=k, out_channels=n, size=(1, m))

    def to_dict(self) -> dict[str, Any]:
        """The fields that results have for a layer. A list of layers may hold such dicts too."""
        pairs = {
            "input": self.size,
            "kernel": self.kernel,
            "stride": self.stride,
            "dilation": self.dilation,
            "pad_before": self.padding,
            "pad_after": self.padding,
        }
        rows, columns = (
            {
                key: it[axis] if isinstance(it, tuple | list) else it
                for key, it in pairs.items()
            }
            for axis in (0, 1)
        )
        sizes = ("name", "batch", "in_channels", "out_channels", "groups")
        return {key: getattr(self, key) for key in sizes} | {
            "rows": rows,
            "columns": columns,
        }


class Workload:
    """A workload that is converted once, for many calls.

    `source` is a built-in name, a path, a list of layers, an `onnx.ModelProto`, or a
    `torch.nn.Module`. A module needs an `example_input`: a tensor, a tuple of them, or a dict by
    the names of its arguments.
    """

    def __init__(self, source: Any, example_input: Any = None) -> None:
        self._scratch = Scratch()
        self._source: str | os.PathLike[str]
        if is_module(source) != (example_input is not None):
            raise InputError(
                "a torch.nn.Module needs example_input, and nothing else takes it"
            )
        if is_module(source):
            self._source = self._scratch.path(f"{type(source).__name__}.onnx")
            export_module(source, example_input, self._source)
        elif is_path(source):
            self._source = source
        elif hasattr(source, "SerializeToString"):
            self._source = self._scratch.path("model.onnx")
            self._source.write_bytes(source.SerializeToString())
        elif isinstance(source, Iterable):
            self._source = self._scratch.path("layers.csv")
            self._source.write_text(layer_file(source), encoding="utf-8")
        else:
            raise InputError(f"a {type(source).__name__} is no workload")

    def __fspath__(self) -> str:
        return os.fspath(self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process may use it for as long as this one keeps it.
        return Workload, (os.fspath(self),)


def is_module(value: object) -> bool:
    """No one can have made a module without importing PyTorch, which is slow or may be missing."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.nn.Module)


def layer_file(layers: Iterable[Any]) -> str:
    fields = [it.to_dict() if isinstance(it, Layer) else it for it in layers]
    try:
        return _native.layer_file(json.dumps(fields, default=operator.index))
    except (TypeError, ValueError) as cause:
        raise InputError(
            f"a layer must be a pebblesim.Layer, or a dict like one: {cause}"
        ) from None


def by_input_name(inputs: Any) -> Mapping[str, Any]:
    """A module's inputs by the names that its export gives them."""
    if isinstance(inputs, Mapping):
        return inputs
    several = inputs if isinstance(inputs, tuple) else (inputs,)
    return {f"input{index}": value for index, value in enumerate(several)}


def first_sample(inputs: Any) -> Any:
    firsts = {
        name: as_array(it)[:1].copy() for name, it in by_input_name(inputs).items()
    }
    return firsts if isinstance(inputs, Mapping) else tuple(firsts.values())


def export_module(module: Any, example: Any, path: Path) -> None:
    """It is exported as it runs after `eval()`, and is left as it was."""
    import torch

    tensors = {name: torch.as_tensor(it) for name, it in by_input_name(example).items()}
    is_by_name = isinstance(example, Mapping)
    modes = [(part, part.training) for part in module.modules()]
    try:
        torch.onnx.export(
            module.eval(),
            () if is_by_name else tuple(tensors.values()),
            str(path),
            kwargs=tensors if is_by_name else None,
            input_names=list(tensors),
            dynamo=importlib.util.find_spec("onnxscript") is not None,
            verbose=False,
        )
    finally:
        for part, was_training in modes:
            part.training = was_training
