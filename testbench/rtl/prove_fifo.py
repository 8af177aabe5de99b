"""Proves the ordering and level of rtl/fifo.sv, and that broken FIFOs fail the same properties."""

import argparse
import shutil
import sys
from pathlib import Path

from yosys import READ, run_yosys

HARNESS = Path("testbench/rtl/fifo_proof.sv")
WIDTH = 8
# The presets have 8 and 20.
DEPTHS = [1, 2, 3, 4, 5, 8, 20]
INDUCTION = (
    "sat -tempinduct -maxsteps 1 "
    "-prove level_holds_o 1 -prove order_holds_o 1 -prove invariant_holds_o 1"
)
PROVED = "Induction step proven: SUCCESS!"

BUG_DEPTH, BUG_CYCLES = 3, 8
REFUTED = "model found: FAIL!"
# What is wrong, the property that must notice, and the edit that causes it.
BUGS = [
    ("reads the tail", "order", "entries_q[head_q]", "entries_q[tail_q]"),
    ("wraps an entry early", "order", "index_t'(Depth - 1)", "index_t'(Depth - 2)"),
    ("writes with no push", "order", "if (push_i) entries_q", "entries_q"),
    (
        "misses a pop beside a push",
        "level",
        "level_t'(pop_i)",
        "level_t'(pop_i && !push_i)",
    ),
    ("is full an entry early", "level", "level_t'(Depth)", "level_t'(Depth - 1)"),
]


def solve(
    yosys: Path, folder: Path, name: str, fifo: str, depth: int, command: str
) -> str:
    (folder / f"{name}.sv").write_text(fifo)
    sources = f"architecture_pkg.sv pebblesim_pkg.sv {name}.sv {HARNESS.name}"
    script = f"""\
{READ} -I . {sources} --top fifo_proof -G Width={WIDTH} -G Depth={depth}
memory_map
opt -keepdc -fast
{command} -show-inputs
"""
    return run_yosys(yosys, folder, name, script)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yosys", type=Path, required=True)
    parser.add_argument("--rtl", type=Path, default=Path("rtl"))
    parser.add_argument("--out", type=Path, required=True, help="a folder for the logs")
    options = parser.parse_args()
    yosys, folder = options.yosys, options.out
    shutil.copytree(options.rtl, folder, dirs_exist_ok=True)
    shutil.copy(HARNESS, folder)
    fifo = (options.rtl / "fifo.sv").read_text()

    for depth in DEPTHS:
        name = f"depth-{depth}"
        if PROVED not in solve(yosys, folder, name, fifo, depth, INDUCTION):
            sys.exit(
                f"error: no proof for a FIFO of depth {depth}; see {folder / name}.log"
            )
        print(
            f"FIFO of depth {depth}: ordering and level proved by induction", flush=True
        )

    # A failed induction may begin in a state that cannot be reached, so ask for a trace as well.
    for number, (bug, holds, old, new) in enumerate(BUGS):
        if fifo.count(old) != 1:
            sys.exit(
                f"error: fifo.sv no longer has one `{old}`, so update BUGS in {__file__}"
            )
        command = f"{INDUCTION}\nsat -seq {BUG_CYCLES} -prove {holds}_holds_o 1"
        log = solve(
            yosys, folder, f"bug-{number}", fifo.replace(old, new), BUG_DEPTH, command
        )
        if PROVED in log or REFUTED not in log.rpartition("Executing SAT pass")[2]:
            sys.exit(f"error: the proof does not notice a FIFO that {bug}")
        print(
            f"FIFO that {bug}: no proof, and a trace from reset breaks its {holds}",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
