"""A PyTorch module as an ONNX model, and the answers that the model must give."""

from __future__ import annotations

import importlib.util
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._scratch import as_array, is_path

# Two passes in float that differ only in their order of summation agree far better than this.
SAME = 1e-3


def is_module(value: object) -> bool:
    """No one can have made a module without importing PyTorch, which is slow or may be missing."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.nn.Module)


@contextmanager
def evaluating(module: Any, doing: str) -> Iterator[None]:
    """The module runs as it does after `eval()`, and is left as it was."""
    modes = [(part, part.training) for part in module.modules()]
    try:
        module.eval()
        yield
    # A module is the user's own code, and can raise anything.
    except Exception as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        first_line = str(cause).strip().partition("\n")[0]
        raise InputError(
            f"PyTorch cannot {doing} {type(module).__name__} on this input: "
            f"{type(cause).__name__}: {first_line}"
        ) from error
    finally:
        for part, was_training in modes:
            part.training = was_training


def loaded(inputs: Any) -> Any:
    """With arrays in place of any files."""
    import numpy

    if isinstance(inputs, Mapping):
        return {
            key: loaded(it) if str(it).endswith(".npy") else it
            for key, it in inputs.items()
        }
    if not is_path(inputs):
        return inputs
    try:
        arrays = numpy.load(inputs)
    except (OSError, ValueError) as cause:
        raise InputError(f"cannot read {inputs}: {cause}") from None
    return arrays if isinstance(arrays, numpy.ndarray) else dict(arrays)


class Arguments:
    """What a module is called with. Its `tensors` become the model's inputs, and all else is constant."""

    def __init__(self, module: Any, inputs: Any) -> None:
        import numpy
        import torch
        from torch.utils import _pytree

        self.module = module
        places, self._structure = _pytree.tree_flatten_with_path(
            self._positional_and_named(loaded(inputs))
        )
        self._leaves = [leaf for _, leaf in places]
        floats = (it.dtype for it in module.parameters() if it.is_floating_point())
        float_type = next(floats, None)
        self.tensors: dict[str, Any] = {}
        self._indices: list[int] = []
        for index, (place, leaf) in enumerate(places):
            if not isinstance(leaf, torch.Tensor | numpy.ndarray):
                continue
            with evaluating(module, "run"):
                # PyTorch takes no array that runs backwards.
                own = leaf.copy() if isinstance(leaf, numpy.ndarray) else leaf
                tensor = torch.as_tensor(own).detach()
            is_float = float_type is not None and tensor.is_floating_point()
            words = re.findall(r"\w+", _pytree.keystr(place[1:]))
            prefix = "input" if place[0].idx == 0 else ""
            name = prefix + "_".join(words)
            self.tensors[name] = tensor.to(float_type) if is_float else tensor
            self._indices.append(index)
        if not self.tensors:
            raise InputError(f"the input of {type(module).__name__} has no tensor")

    def _positional_and_named(self, inputs: Any) -> tuple[Any, dict[str, Any]]:
        signature = inspect.signature(self.module.forward)
        positional = inputs if isinstance(inputs, tuple) else (inputs,)
        named = {}
        if isinstance(inputs, Mapping):
            numbered = [f"input{index}" for index in range(len(inputs))]
            try:
                signature.bind(**inputs)
                positional, named = (), dict(inputs)
            except TypeError:
                is_numbered = set(numbered) == set(inputs)
                in_order = tuple(map(inputs.get, numbered))
                positional = in_order if is_numbered else (dict(inputs),)
        # Hugging Face's models would also return a cache, which is no tensor.
        if "use_cache" in list(signature.parameters)[len(positional) :]:
            named.setdefault("use_cache", False)
        return positional, named

    def call(self, *tensors: Any) -> tuple[Any, ...]:
        """The tensors that the module returns, with these in place of its own."""
        import torch
        from torch.utils import _pytree

        leaves = list(self._leaves)
        for index, tensor in zip(self._indices, tensors, strict=True):
            leaves[index] = tensor
        positional, named = _pytree.tree_unflatten(leaves, self._structure)
        results = _pytree.tree_leaves(self.module(*positional, **named))
        return tuple(it for it in results if isinstance(it, torch.Tensor))

    def outputs(self, samples: slice = slice(None)) -> list[Any]:
        import torch

        with evaluating(self.module, "run"), torch.no_grad():
            # A module may change its input in place.
            copies = [it.clone() for it in self._picked(samples)]
            return [as_array(it) for it in self.call(*copies)]

    def _picked(self, samples: slice) -> list[Any]:
        """A tensor with another first size than the first tensor's goes to every sample."""
        first, *_ = tensors = self.tensors.values()
        return [
            it[samples] if it.ndim and it.shape[:1] == first.shape[:1] else it
            for it in tensors
        ]

    def are_samples(self, outputs: list[Any]) -> bool:
        """Whether the first axis is a batch, whose entries give the same `outputs` one by one."""
        import numpy

        def agrees(alone: Any, together: Any) -> bool:
            if alone.shape != together.shape:
                return False
            room = SAME * numpy.abs(numpy.nan_to_num(together.astype(float))).max(
                initial=0
            )
            return bool(numpy.allclose(alone, together, 0, room, equal_nan=True))

        try:
            return all(
                whole.ndim and agrees(alone, whole[sample])
                for sample in (slice(1), slice(-1, None))
                for alone, whole in zip(self.outputs(sample), outputs, strict=True)
            )
        except (InputError, ValueError):
            return False

    def keep_first_sample(self) -> None:
        self.tensors = dict(zip(self.tensors, self._picked(slice(1)), strict=True))

    def export(self, path: Path) -> None:
        import torch

        arguments = self

        class Flat(torch.nn.Module):  # type: ignore[misc]
            def __init__(self) -> None:
                super().__init__()
                self.module = arguments.module

            def forward(self, *tensors: Any) -> tuple[Any, ...]:
                return arguments.call(*tensors)

        with evaluating(self.module, "export"):
            torch.onnx.export(
                Flat().eval(),
                tuple(it.clone() for it in self.tensors.values()),
                str(path),
                input_names=list(self.tensors),
                dynamo=importlib.util.find_spec("onnxscript") is not None,
                verbose=False,
            )


def output_names(model: Any) -> list[str]:
    import onnx

    graph = onnx.load(model, load_external_data=False).graph
    return [port.name for port in graph.output]
