"""Keywords as the command's flags. The command checks their values."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from . import _native
from ._scratch import Scratch, is_path

ARRAYS = ("input", "weights", "labels", "expected")
# A call's results have every form, so these have no keyword.
NO_KEYWORD = ("json", "list-operators")

Function = TypeVar("Function", bound=Callable[..., object])


class Keyword(NamedTuple):
    repeats: bool
    help: str


def keywords_of(command: str) -> dict[str, Keyword]:
    return {
        flag.replace("-", "_"): Keyword(repeats, text)
        for flag, repeats, text in _native.flags_of(command)
        if flag not in NO_KEYWORD
    }


def with_keywords(function: Function) -> Function:
    """Shows the flags of the command of its name in its signature and its help."""
    signature = inspect.signature(function)
    own = [it for it in signature.parameters.values() if it.kind != it.VAR_KEYWORD]
    keywords = keywords_of(function.__name__)
    names = [*keywords, "example_input", "quiet"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in names
        if name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    lines = [f"    {name}: {keyword.help}" for name, keyword in keywords.items()]
    function.__doc__ = "\n".join(
        [inspect.getdoc(function) or "", "\nKeywords:", *lines]
    )
    return function


def text_of(value: Any) -> str:
    if is_path(value):
        return str(os.fspath(value))
    return ",".join(map(text_of, value)) if isinstance(value, Iterable) else str(value)


def are_paths(value: Any) -> bool:
    parts = list(value.values()) if isinstance(value, Mapping) else value
    return isinstance(parts, list | tuple) and bool(parts) and all(map(is_path, parts))


def values_of(keyword: str, value: Any, repeats: bool, scratch: Scratch) -> list[Any]:
    """What the flag is given, once for each time that it stands."""
    if is_path(value):
        return [value]
    if keyword == "arch":
        several = [value] if isinstance(value, Mapping) else value
        return [
            scratch.architecture(it) if isinstance(it, Mapping) else it
            for it in several
        ]
    if keyword == "cycles" and isinstance(value, range):
        return [f"{value.start}..{value.stop}"]
    if keyword in ARRAYS and not are_paths(value):
        return [scratch.array(keyword, value)]
    if isinstance(value, Mapping):
        return [f"{name}={text_of(it)}" for name, it in value.items()]
    if not repeats or not isinstance(value, Iterable):
        return [value]
    # Numbers in a row are one value, such as a shape or a PE.
    items = list(value)
    return [items] if items and all(hasattr(it, "__index__") for it in items) else items


def flags(command: str, options: Mapping[str, Any], scratch: Scratch) -> Iterator[str]:
    known = keywords_of(command)
    for keyword, value in options.items():
        if keyword not in known:
            raise TypeError(
                f"{command}() got an unexpected keyword argument {keyword!r}"
            )
        flag = "--" + keyword.replace("_", "-")
        if value is True:
            yield flag
        elif value is not None and value is not False:
            given = values_of(keyword, value, known[keyword].repeats, scratch)
            yield from (f"{flag}={text_of(it)}" for it in given)
