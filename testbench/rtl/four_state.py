"""Replays lockstep runs in Icarus Verilog, where every register starts as X."""

import argparse
import csv
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from vcd import Values, top_signals
from yosys import READ, run_yosys

TOP = "harness"
ARCHITECTURE = Path("testbench/tiny.toml")
LAYERS = Path("testbench/rtl/four_state.csv")
COUNTERS = "counters"
CLOCKS = ("clk_i", "load_descriptor_i", "load_channels_i")
WORD_BITS = 16
# After the one edge of reset, while the descriptor is still X.
IDLE_EDGES = 4
# Icarus does not read our SystemVerilog, so Yosys lowers it. Nothing may optimise an X away.
LOWER = f"""\
{READ} -F rtl/files.f -F harness/files.f --top {TOP}
expose w:{COUNTERS}
opt_clean -purge
write_verilog -noattr lowered.v
write_json lowered.json
"""
Ports = dict[str, int]


def read_ports(netlist: Path, direction: str) -> Ports:
    ports = json.loads(netlist.read_text())["modules"][TOP]["ports"]
    return {
        name: len(port["bits"])
        for name, port in ports.items()
        if port["direction"] == direction and name not in CLOCKS
    }


def bench(inputs: Ports, outputs: Ports) -> str:
    """Takes a line of inputs for each edge, and prints the outputs after it."""
    wires = [f"reg [{bits - 1}:0] {name};" for name, bits in inputs.items()]
    wires += [f"wire [{bits - 1}:0] {name};" for name, bits in outputs.items()]
    return f"""\
module bench;
  reg clk_i = 0, load_descriptor_i = 0, load_channels_i = 0;
  reg [{sum(inputs.values()) - 1}:0] line;
  {" ".join(wires)}
  {TOP} top (.*);
  initial while ($fscanf(32'h8000_0000, "%b", line) == 1) begin
    {{{", ".join(inputs)}}} = line;
    #1 {{load_descriptor_i, load_channels_i}} = 3;
    #1 clk_i = 1;
    #1 {{clk_i, load_descriptor_i, load_channels_i}} = 0;
    $display("{"%b " * len(outputs)}", {", ".join(outputs)});
  end
endmodule
"""


def differences(found: dict[str, str], expected: Values) -> Iterator[str]:
    """What a DRAM channel carries while it is not valid may be X."""
    valid = expected["request_valid_o"][0][::-1]
    for name, bits in found.items():
        width = len(expected[name][0])
        for index, wanted in enumerate(expected[name]):
            value = bits[index * width :][:width]
            if name in ("request_address_o", "request_words_o") and valid[index] == "0":
                continue
            if name == "write_data_o":
                words = int(valid[2]) * int(expected["request_words_o"][2], 2)
                unused = width - words * WORD_BITS
                value, wanted = value[unused:], wanted[unused:]
            if value != wanted:
                yield f"{name}[{index}] is {value} in Icarus and {wanted} in Verilator"


def replay(folder: Path, waves: Path, inputs: Ports, outputs: Ports) -> int:
    """Returns the number of cycles, all of which agree."""
    after_edges = list(top_signals(waves, TOP))[1::2]
    idle = "".join(str(int(name == "rst_ni")) * bits for name, bits in inputs.items())
    preamble = ["0" * len(idle)] + [idle] * IDLE_EDGES
    lines = preamble.copy()
    lines += [
        "".join("".join(values[name]) for name in inputs) for values in after_edges
    ]
    printed = subprocess.check_output(
        ["vvp", "-n", folder / "bench"], input="\n".join(lines) + "\n", text=True
    )
    for cycle, (line, expected) in enumerate(
        zip(printed.splitlines()[len(preamble) :], after_edges, strict=True)
    ):
        found = dict(zip(outputs, line.split(), strict=True))
        if problems := list(differences(found, expected)):
            sys.exit(
                "\n  ".join([f"error: cycle {cycle} of {waves} differs", *problems])
            )
    return len(after_edges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pebblesim", type=Path, required=True)
    parser.add_argument("--yosys", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="a folder to work in")
    options = parser.parse_args()
    folder = options.out

    def pebblesim(*arguments: str | Path) -> None:
        command = [options.pebblesim, *arguments, "--arch", ARCHITECTURE, "--quiet"]
        run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        if run.returncode != 0:
            sys.exit(f"{run.stdout}error: pebblesim {arguments[0]} failed")

    pebblesim("rtl", folder / "export", "--force")
    shutil.copytree("rtl", folder / "rtl", dirs_exist_ok=True)
    shutil.copy(folder / "export/architecture_pkg.sv", folder / "rtl")
    shutil.copytree("testbench/harness", folder / "harness", dirs_exist_ok=True)
    run_yosys(options.yosys, folder, "lower", LOWER)
    inputs, outputs = (
        read_ports(folder / "lowered.json", way) for way in ("input", "output")
    )
    (folder / "bench.sv").write_text(bench(inputs, outputs))
    subprocess.check_call(
        ["iverilog", "-g2012", "-o", "bench", "bench.sv", "lowered.v"], cwd=folder
    )

    for layer in csv.DictReader(LAYERS.read_text().splitlines()):
        name = layer["name"]
        waves = folder / f"{name}.vcd"
        pebblesim(
            "cosim",
            LAYERS,
            "--layer",
            name,
            "--rtl",
            "rtl",
            "--dram-jitter",
            "--waves",
            waves,
        )
        cycles = replay(folder, waves, inputs, outputs)
        print(
            f"{name}: ports and counters agree for {cycles:,} cycles, with no X",
            flush=True,
        )


if __name__ == "__main__":
    main()
