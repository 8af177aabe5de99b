"""Runs a script through Yosys."""

import subprocess
import sys
from pathlib import Path

# The WebAssembly build has no threads.
READ = "read_slang -j 1 -D SYNTHESIS"


def run_yosys(yosys: Path, folder: Path, name: str, script: str) -> str:
    """Returns the log, and keeps it in `folder` beside the script. Any error ends the program."""
    (folder / f"{name}.ys").write_text(script)
    log = folder / f"{name}.log"
    command: list[str | Path] = [
        yosys.absolute(),
        "-q",
        "-l",
        log.name,
        "-s",
        f"{name}.ys",
    ]
    if subprocess.run(command, cwd=folder, check=False).returncode != 0:
        sys.exit(f"error: Yosys failed; see {log}")
    return log.read_text()
