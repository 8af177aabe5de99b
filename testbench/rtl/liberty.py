"""Reads what the scripts need from a Liberty library: cells, loads, functions and energies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

TOKEN = re.compile(
    r'/\*.*?\*/|//[^\n]*|\\\s|"[^"]*"|[(){}:;,\n]|[^\s(){}:;,"\\]+', re.DOTALL
)
PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


class LibraryError(Exception):
    """The file is no library that can be used."""


@dataclass
class Group:
    kind: str
    name: str
    values: dict[str, list[str]] = field(default_factory=dict)
    children: list["Group"] = field(default_factory=list)

    def groups(self, kind: str) -> list["Group"]:
        return [child for child in self.children if child.kind == kind]

    def text(self, key: str) -> str:
        return " ".join(self.values.get(key, []))

    def numbers(self, key: str) -> list[float]:
        try:
            return [float(word) for word in self.text(key).replace(",", " ").split()]
        except ValueError:
            raise LibraryError(f"{key} of {self.name} is not a number") from None

    def number(self, key: str) -> float:
        return next(iter(self.numbers(key)), 0.0)

    def pins(self, direction: str) -> list["Group"]:
        return [pin for pin in self.groups("pin") if pin.text("direction") == direction]


def tokens(text: str) -> Iterator[str]:
    for match in TOKEN.finditer(text):
        if not match[0].startswith(("/*", "//", "\\")):
            yield match[0]


def parse(text: str) -> Group:
    stack = [Group("file", "")]
    words: list[str] = []
    # A statement ends at a semicolon or at the end of its line, but a group's brace may follow.
    last: list[str] = []
    depth = 0
    for token in tokens(text):
        depth += (token == "(") - (token == ")")
        if token == "{":
            kind, *names = words or last or [""]
            stack.append(Group(kind, " ".join(names)))
            stack[-2].children.append(stack[-1])
            words = []
        elif token in (";", "}", "\n"):
            if words and depth == 0:
                stack[-1].values[words[0]] = words[1:]
                last, words = words, []
            if token == "}" and stack.pop().kind == "file":
                raise LibraryError("a brace closes no group")
        elif token not in ("(", ")", ":", ","):
            words.append(token.strip('"').replace("\\", " "))
    if len(stack) > 1:
        raise LibraryError(f"the file ends inside {stack[-1].kind} {stack[-1].name}")
    if not (found := stack[0].groups("library")):
        raise LibraryError("it has no `library` group, so it is no Liberty file")
    return found[0]


class Library:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        try:
            self.group = parse(path.read_text(encoding="utf-8-sig", errors="replace"))
        except OSError as error:
            raise LibraryError(error.strerror) from None
        self.cells = {cell.name: cell for cell in self.group.groups("cell")}
        self.outputs = {
            name: [pin.name for pin in cell.pins("output")]
            for name, cell in self.cells.items()
        }

    def unit(self, key: str, symbol: str) -> float:
        """A unit of the library, in SI units."""
        text = self.group.text(key).replace(" ", "").lower()
        if not (match := re.fullmatch(rf"([\d.]+)([munpf]?){symbol}", text)):
            raise LibraryError(f"{key} is missing, or is not in a known unit")
        return float(match[1]) * PREFIXES[match[2]]

    @cached_property
    def farads(self) -> float:
        return self.unit("capacitive_load_unit", "f")

    @cached_property
    def buffer(self) -> Group:
        """The smallest buffer, which drives the inputs of whatever is mapped or timed."""
        buffers = [
            cell
            for cell in self.cells.values()
            if [pin.text("function").strip("() ") for pin in cell.pins("output")]
            == [pin.name for pin in cell.pins("input")]
            != []
            and cell.text("dont_use") != "true"
        ]
        if not buffers:
            raise LibraryError("it has no buffer")
        return min(buffers, key=lambda cell: cell.number("area"))

    @cached_property
    def output_load(self) -> float:
        """What each output drives: four buffers, in the library's unit."""
        return 4 * self.buffer.pins("input")[0].number("capacitance")

    def describe(self) -> str:
        volts, degrees = map(self.group.number, ("nom_voltage", "nom_temperature"))
        corner = self.group.text("default_operating_conditions") or "nominal"
        return f"{self.group.name}, {corner} corner, {volts:g} V, {degrees:g} C"
