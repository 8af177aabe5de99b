"""Holds the table of operators to the cases, so that no entry is trusted untried."""

from collections.abc import Iterator
from typing import Any

from case import Case
from onnx import helper

# pebblesim takes these only at their defaults, or they change no number of the types that it has.
ONLY_AT_DEFAULT = {
    "training_mode",
    "spatial",
    "channels_last",
    "stash_type",
    "saturate",
}
# Their first input is no batch of samples.
NO_BATCH = {"If", "Range", "MelWeightMatrix", "com.microsoft.QLinearConcat"}


def in_every_type(entry: Any, cases: list[Case]) -> Iterator[Case]:
    """For each type that the cases lack, the first case that can be turned into it."""
    firsts = [case.operands[0].dtype for case in cases if case.operands]
    tried = {"string" if dtype == object else dtype.name for dtype in firsts}
    for dtype in entry["types"]:
        # A product of floats runs on the accelerator, and one of integers does not.
        suited = [
            case for case in cases if "float" in dtype or not case.layers
        ] or cases
        if dtype not in tried and suited:
            yield suited[0].in_type(dtype)


def is_off_default(case: Case, name: str) -> bool:
    value = (case.attributes | case.old_attributes).get(name)
    schema = case.schema()
    declared = schema.attributes.get(name) if schema else None
    if name in ONLY_AT_DEFAULT or declared is None or not declared.default_value.name:
        return value is not None
    return value not in (None, helper.get_attribute_value(declared.default_value))


def gaps(entry: Any, cases: list[Case]) -> Iterator[str]:
    """What the entry allows, and none of its cases tries."""
    if not cases:
        yield "at all"
    firsts = [case.operands[0] for case in cases if case.operands]
    needs_batch = (
        firsts and entry["name"] not in NO_BATCH and "Window" not in entry["name"]
    )
    if needs_batch and not any(first.ndim and len(first) > 1 for first in firsts):
        yield "with a batch of 2"
    for name, kind in (attribute.split(":") for attribute in entry["attributes"]):
        if "|" in kind:
            tried = {case.attributes.get(name) for case in cases}
            yield from (
                f"with {name} {it}" for it in kind.split("|") if it not in tried
            )
        elif not any(is_off_default(case, name) for case in cases):
            yield f"with {name} off its default"
