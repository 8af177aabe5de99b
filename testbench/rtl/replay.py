"""Replays a recorded run of the RTL on the mapped cells, and compares every cycle."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from circuit import Circuit, counted
from mapping import TOP, Design

UNCOUNTED_CYCLES = 4


class MismatchError(Exception):
    """The cells and the RTL differ."""


@dataclass
class Activity:
    cycles: int
    # For each net of each part: its toggles in all instances, and its last value.
    toggles: dict[str, list[int]]
    values: dict[str, str]


def is_meaningful(port: str, values: dict[str, int]) -> bool:
    """What a channel carries while it is not valid is whatever its registers began with."""
    for payload in ("addr", "data", "strb", "last", "resp"):
        if port.endswith(payload):
            return bool(values[port.removesuffix(payload) + "valid"])
    return True


def replay(
    design: Design, circuits: dict[str, Circuit], program: Path, recording: Path
) -> Activity:
    header, *lines = recording.read_text().splitlines()
    ports, top = header.split(), design.parts[TOP]
    cycles = [
        {port: int(word, 16) for port, word in zip(ports, line.split(), strict=True)}
        for line in lines
    ]
    inputs, outputs = (
        {port: side[port] for port in ports if port in side}
        for side in (top.inputs, top.outputs)
    )
    ends = [
        [net for bits in side.values() for net in bits] for side in (inputs, outputs)
    ]
    files = [recording.with_suffix(suffix) for suffix in (".circuit", ".activity")]
    parts = counted([circuit.text() for circuit in circuits.values()])
    files[0].write_text(" ".join([parts, *map(counted, ends)]))

    def bits(values: dict[str, int], port: str, width: int) -> str:
        return f"{values[port]:0{width}b}"[::-1][:width]

    stimulus = "\n".join(
        "".join(bits(values, port, len(nets)) for port, nets in inputs.items())
        for values in cycles
    )
    printed = subprocess.check_output([program, *files], input=stimulus, text=True)
    # The first line is from before the reset's edge.
    for cycle, (line, values) in list(
        enumerate(zip(printed.split(), cycles, strict=True))
    )[1:]:
        for port, nets in outputs.items():
            found, line = line[: len(nets)], line[len(nets) :]
            if found != bits(values, port, len(nets)) and is_meaningful(port, values):
                raise MismatchError(
                    f"in cycle {cycle}, {port} is {int(found[::-1], 2):#x} "
                    f"in the cells and {values[port]:#x} in the RTL"
                )
    activity = files[1].read_text().splitlines()
    toggles = [[int(word) for word in line.split()] for line in activity[::2]]
    return Activity(
        len(cycles) - UNCOUNTED_CYCLES,
        dict(zip(circuits, toggles, strict=True)),
        dict(zip(circuits, activity[1::2], strict=True)),
    )


def circuits_of(design: Design) -> dict[str, Circuit]:
    return {name: Circuit(part, design) for name, part in design.parts.items()}
