"""Reads Yosys's JSON netlist of gates, and finds its longest paths across module boundaries."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

GATE = re.compile(r"\$_(NOT|N?AND|N?OR|XN?OR|ANDNOT|ORNOT|MUX)_")
FLIP_FLOP = re.compile(r"\$_S?DFFC?E?_\w+")
# A constant is a string.
Bit = int | str


class NetlistError(Exception):
    """The netlist has something that the design must not."""


@dataclass(frozen=True)
class Sram:
    name: str
    bits: int


@dataclass(eq=False)
class Module:
    name: str
    inputs: dict[Bit, tuple[str, int]] = field(default_factory=dict)
    outputs: dict[str, list[Bit]] = field(default_factory=dict)
    names: dict[Bit, list[str]] = field(default_factory=dict)
    gates: dict[Bit, list[Bit]] = field(default_factory=dict)
    flip_flops: list[Bit] = field(default_factory=list)
    srams: list[Sram] = field(default_factory=list)
    # Where paths end, with the output of the register that they enter.
    ends: dict[Bit, Bit] = field(default_factory=dict)
    children: list[tuple["Module", dict[str, list[Bit]]]] = field(default_factory=list)
    # The child, port and index that drive a bit.
    from_child: dict[Bit, tuple[int, str, int]] = field(default_factory=dict)

    def instances(self) -> Counter["Module"]:
        """This module and all below it, each with how often it is used."""
        return sum((child.instances() for child, _ in self.children), Counter([self]))

    def label(self, bit: Bit) -> str:
        """One of a bit's names: a register's if there is one, and the one nearest the top."""
        names = self.names.get(bit, ["an unnamed net"])
        return min(names, key=lambda name: ("_q" not in name, name.count("."), name))


def read_sram(name: str, cell: dict[str, Any]) -> Sram:
    keys = ("WIDTH", "SIZE", "RD_PORTS", "WR_PORTS", "RD_CLK_ENABLE")
    width, size, *ports = (int(cell["parameters"][key], 2) for key in keys)
    if ports != [1, 1, 1]:
        raise NetlistError(
            f"{name} must have one write port and one registered read port"
        )
    return Sram(name, width * size)


def read_module(
    name: str, netlist: dict[str, Any], modules: dict[str, Module]
) -> Module:
    if name in modules:
        return modules[name]
    source = netlist[name]
    module = modules[name] = Module(name.partition("$")[0])
    for port, wire in source["ports"].items():
        if wire["direction"] == "input":
            module.inputs |= {
                bit: (port, index) for index, bit in enumerate(wire["bits"])
            }
        else:
            module.outputs[port] = wire["bits"]
    for net, wire in source["netnames"].items():
        if not wire["hide_name"]:
            for bit in wire["bits"]:
                module.names.setdefault(bit, []).append(net)

    for cell_name, cell in source["cells"].items():
        kind, pins = cell["type"], cell["connections"]
        driven = [
            pin for pin, way in cell["port_directions"].items() if way == "output"
        ]
        taken = [bit for pin, bits in pins.items() if pin not in driven for bit in bits]
        if GATE.fullmatch(kind):
            module.gates[pins["Y"][0]] = taken
        elif FLIP_FLOP.fullmatch(kind):
            module.flip_flops += pins["Q"]
            module.ends |= dict.fromkeys(taken, pins["Q"][0])
        elif kind == "$mem_v2":
            module.srams.append(read_sram(cell_name, cell))
            module.ends |= dict.fromkeys(taken, pins["RD_DATA"][0])
        elif kind in netlist:
            for pin in driven:
                for index, bit in enumerate(pins[pin]):
                    module.from_child[bit] = len(module.children), pin, index
            module.children.append((read_module(kind, netlist, modules), pins))
        else:
            raise NetlistError(
                f"{module.name} has a {kind}, which is no gate or flip-flop"
            )
    return module


def read_netlist(path: Path, top: str) -> Module:
    module = read_module(top, json.loads(path.read_text())["modules"], {})
    module.ends |= {bit: bit for bits in module.outputs.values() for bit in bits}
    return module


class Instance:
    """One use of a module. It remembers how many gates lie ahead of each bit."""

    def __init__(
        self,
        module: Module,
        parent: "tuple[Instance, dict[str, list[Bit]]] | None" = None,
    ) -> None:
        self.module, self.parent = module, parent
        self.children = [
            Instance(child, (self, pins)) for child, pins in module.children
        ]
        self.depths: dict[Bit, int | None] = {}

    def walk(self) -> Iterator["Instance"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def sources(self, bit: Bit) -> list[tuple["Instance", Bit]]:
        module = self.module
        if bit in module.gates:
            return [(self, source) for source in module.gates[bit]]
        if bit in module.from_child:
            number, port, index = module.from_child[bit]
            child = self.children[number]
            return [(child, child.module.outputs[port][index])]
        if bit in module.inputs and self.parent:
            (parent, pins), (port, index) = self.parent, module.inputs[bit]
            return [(parent, pins[port][index])]
        return []

    def depth(self, bit: Bit) -> int:
        if bit not in self.depths:
            self.depths[bit] = None
            ahead = max(
                (owner.depth(source) for owner, source in self.sources(bit)), default=0
            )
            self.depths[bit] = ahead + (bit in self.module.gates)
        depth = self.depths[bit]
        if depth is None:
            name = self.module.label(bit)
            raise NetlistError(
                f"a combinational loop runs through {name} in {self.module.name}"
            )
        return depth

    def origin(self, bit: Bit) -> str:
        """Where the longest path to a bit begins."""
        owner = self
        while sources := owner.sources(bit):
            owner, bit = max(sources, key=lambda source: source[0].depth(source[1]))
        return owner.module.label(bit)


def longest_paths(top: Module) -> dict[Module, tuple[int, str, str]]:
    """The gates, start and end of the longest path that ends in each module."""
    paths: dict[Module, tuple[int, str, str]] = {}
    for instance in Instance(top).walk():
        module = instance.module
        end = max(module.ends, key=instance.depth)
        path = instance.depth(end), instance.origin(end), module.label(module.ends[end])
        paths[module] = max(path, paths.get(module, path))
    return paths
