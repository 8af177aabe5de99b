"""Runs SCALE-Sim on the benchmark's layer, and prints [cycles, CPU seconds]."""

import contextlib
import csv
import importlib
import json
import sys
import time
from pathlib import Path

# Output stationary on 16 x 16 PEs, as impl1 is.
CONFIG = """\
[general]
run_name = peer

[architecture_presets]
ArrayHeight: 16
ArrayWidth: 16
IfmapSramSzkB: 64
FilterSramSzkB: 64
OfmapSramSzkB: 64
IfmapOffset: 0
FilterOffset: 10000000
OfmapOffset: 20000000
Bandwidth: 10
Dataflow: os
MemoryBanks: 1
ReadRequestBuffer: 32
WriteRequestBuffer: 32

[layout]
IfmapCustomLayout: False
IfmapSRAMBankBandwidth: 10
IfmapSRAMBankNum: 10
IfmapSRAMBankPort: 2
FilterCustomLayout: False
FilterSRAMBankBandwidth: 10
FilterSRAMBankNum: 10
FilterSRAMBankPort: 2

[sparsity]
SparsitySupport: false

[run_presets]
InterfaceBandwidth: CALC
UseRamulatorTrace: False
"""
TOPOLOGY = "name,h,w,kh,kw,channels,filters,stride,\ncommon,30,30,3,3,64,128,1,\n"
# It wants a layout file even with custom layouts off.
LAYOUT = "name,\ncommon," + "1," * 20 + "\n"


def main() -> None:
    folder = Path(sys.argv[1])
    files = {"config": CONFIG, "topology": TOPOLOGY, "layout": LAYOUT}
    for name, text in files.items():
        (folder / name).write_text(text)

    # It is installed only for this benchmark, where no type checker sees it.
    scale_sim = importlib.import_module("scalesim.scale_sim")
    with contextlib.redirect_stdout(sys.stderr):
        paths = {name: str(folder / name) for name in files}
        simulator = scale_sim.scalesim(save_disk_space=True, verbose=False, **paths)
        started = time.process_time()
        simulator.run_scale(top_path=str(folder))
        seconds = time.process_time() - started

    with (folder / "peer" / "COMPUTE_REPORT.csv").open() as report:
        row = next(csv.DictReader(report, skipinitialspace=True))
    print(json.dumps([int(row["Total Cycles"]), seconds]))


if __name__ == "__main__":
    main()
