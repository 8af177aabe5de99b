"""Reads the top module's signals from a VCD file."""

import re
from collections.abc import Iterator
from pathlib import Path

# The elements of a signal from index 0 up, in binary. One that is no array has one element.
Values = dict[str, list[str]]


def top_signals(path: Path, top: str) -> Iterator[Values]:
    """The values at each time stamp."""
    header, _, body = path.read_text().partition("$enddefinitions $end")
    scopes: list[str] = []
    codes: dict[str, dict[int, str]] = {}
    for words in map(str.split, header.split("$end")):
        if words[:1] == ["$scope"]:
            scopes.append(words[2])
        elif words[:1] == ["$upscope"]:
            scopes.pop()
        elif words[:1] == ["$var"] and scopes[-1] == top:
            name, _, index = words[4].rstrip("]").partition("[")
            codes.setdefault(name, {})[int(index or 0)] = words[3]

    latest: dict[str, str] = {}
    for changes in re.split(r"^#\d+$", body, flags=re.MULTILINE)[1:]:
        for change in filter(None, changes.splitlines()):
            value, code = (
                change[1:].split() if change[0] == "b" else (change[0], change[1:])
            )
            latest[code] = value
        yield {
            name: [latest[code] for _, code in sorted(elements.items())]
            for name, elements in codes.items()
        }
