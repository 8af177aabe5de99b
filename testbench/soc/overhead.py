"""Compares a layer's cycles through the shell with the bare core's, on memories that never pause."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from exported import Export

LATENCY = "40"
# More than the core's three channels can take together.
UNLIMITED_GBPS = "64"
GOAL = 1.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pebblesim", type=Path, required=True)
    parser.add_argument("--soc", type=Path, required=True, help="has run_layer")
    parser.add_argument("job", nargs="+", help="options for `export` and `sim`")
    options = parser.parse_args()
    job = [*options.job, "--dram-latency", LATENCY, "--dram-gbps", UNLIMITED_GBPS]
    folder = options.soc / "layer"
    command = [options.pebblesim, "export", *job, "--out", folder, "--force"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    export = Export(folder)
    results = json.loads(
        subprocess.check_output([options.pebblesim, "sim", *job, "--json"])
    )

    for result in results["layers"]:
        command = [
            options.soc / "run_layer",
            export.layers[result["name"]].folder,
            LATENCY,
        ]
        counters = subprocess.check_output(command).split()
        cycles, reads, writes = (
            int(counters[export.constants[f"counter_{name}"]])
            for name in ("job_cycles", "read_bursts", "write_bursts")
        )
        bare = result["cycles"]
        print(
            f"{result['name']}: {cycles:,} cycles through the shell and {bare:,} on the bare "
            f"core: {100 * (cycles / bare - 1):+.2f}%. It read {reads:,} bursts and wrote {writes:,}."
        )
        if cycles > GOAL * bare:
            sys.exit(f"error: the shell adds more than {GOAL - 1:.0%}")


if __name__ == "__main__":
    main()
