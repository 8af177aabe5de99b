"""Checks that the mapped cells run layers as the RTL does, and that a broken cell does not."""

import argparse
import subprocess
import sys
from pathlib import Path

from liberty import Library, LibraryError
from mapping import add_options, map_design
from replay import MismatchError, circuits_of, replay

LATENCY = "10"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    parser.add_argument("--replay", type=Path, required=True, help="replay.cpp, built")
    parser.add_argument("--run-layer", type=Path, required=True)
    parser.add_argument("layers", type=Path, nargs="+", help="exported layers' folders")
    options = parser.parse_args()
    try:
        design = map_design(options, Library(options.liberty))
        circuits = circuits_of(design)
    except LibraryError as error:
        sys.exit(f"error: {options.liberty}: {error}")

    recording = options.out / "ports.txt"
    for layer in options.layers:
        command = [options.run_layer, layer, LATENCY, recording]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        try:
            cycles = replay(design, circuits, options.replay, recording).cycles
        except MismatchError as error:
            sys.exit(f"error: {layer.name}: {error}")
        print(
            f"{layer.name}: outputs and counters agree for {cycles:,} cycles",
            flush=True,
        )

    for part, port in (("pe", "psum_o"), ("accelerator", "counters_o")):
        gates, net = circuits[part].gates, design.parts[part].outputs[port][0]
        index = next(index for index, gate in enumerate(gates) if gate[2] == net)
        truth, inputs, _ = sound = gates[index]
        gates[index] = truth ^ (1 << (1 << len(inputs))) - 1, inputs, net
        try:
            replay(design, circuits, options.replay, recording)
        except MismatchError as error:
            print(f"An inverted cell at {part}.{port} is caught: {error}")
        else:
            sys.exit(f"error: the check misses an inverted cell at {part}.{port}")
        gates[index] = sound


if __name__ == "__main__":
    main()
