"""Layers, ONNX models and PyTorch modules as workloads."""

from __future__ import annotations

import json
import operator
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import _native
from ._errors import InputError
from ._modules import Arguments, is_module
from ._scratch import Scratch, is_path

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
    _is_matmul: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def matmul(cls, name: str, m: int, n: int, k: int) -> Layer:
        """The product of an m x k matrix, which is its input, and a k x n matrix of weights."""
        return cls(name, in_channels=k, out_channels=n, size=(1, m), _is_matmul=True)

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
        self._module = source if is_module(source) else None
        # For each of a list of layers, its name, and its m, n and k if it is a `Layer.matmul`.
        self._products: list[tuple[str, tuple[int, int, int] | None]] = []
        if is_module(source) != (example_input is not None):
            raise InputError(
                "a torch.nn.Module needs example_input, and nothing else takes it"
            )
        if is_module(source):
            self._source = self._scratch.path(f"{type(source).__name__}.onnx")
            is_ready = isinstance(example_input, Arguments)
            arguments = example_input if is_ready else Arguments(source, example_input)
            arguments.export(self._source)
        elif is_path(source):
            self._source = source
        elif hasattr(source, "SerializeToString"):
            self._source = self._scratch.path("model.onnx")
            self._source.write_bytes(source.SerializeToString())
        elif isinstance(source, Iterable):
            self._source = self._scratch.path("layers.csv")
            layers = list(source)
            text, names = layer_file(layers)
            self._source.write_text(text, encoding="utf-8")
            self._products = list(zip(names, map(sizes_of, layers), strict=True))
        else:
            raise InputError(f"a {type(source).__name__} is no workload")

    def __fspath__(self) -> str:
        return os.fspath(self._source)

    def __getstate__(self) -> dict[str, Any]:
        """The files that it made go with it, since they last only as long as it does."""
        source = Path(self._source)
        own = source.parent.iterdir() if self._scratch.holds(source) else ()
        files = {file.name: file.read_bytes() for file in own}
        return {"source": self._source, "files": files, "products": self._products}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._scratch, self._module = Scratch(), None
        self._source, self._products = state["source"], state["products"]
        if state["files"]:
            self._source = self._scratch.path(Path(state["source"]).name)
            for name, contents in state["files"].items():
                self._source.with_name(name).write_bytes(contents)

    def _product(self, chosen: Any) -> tuple[int, int, int] | None:
        """The sizes of the one layer that `chosen` leaves, if that is a `Layer.matmul`."""
        names = [chosen] if isinstance(chosen, str) else list(chosen or ())
        left = [sizes for name, sizes in self._products if not names or name in names]
        return left[0] if len(left) == 1 else None


def sizes_of(layer: Any) -> tuple[int, int, int] | None:
    if not isinstance(layer, Layer) or not layer._is_matmul:
        return None
    return layer.to_dict()["columns"]["input"], layer.out_channels, layer.in_channels


def layer_file(layers: Iterable[Any]) -> tuple[str, list[str]]:
    """Its text, and the name by which the command will know each layer."""
    fields = [it.to_dict() if isinstance(it, Layer) else it for it in layers]
    try:
        return _native.layer_file(json.dumps(fields, default=operator.index))
    except (TypeError, ValueError) as cause:
        raise InputError(
            f"a layer must be a pebblesim.Layer, or a dict like one: {cause}"
        ) from None
