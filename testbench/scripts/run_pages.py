"""Runs the commands of some pages of the manual, as a reader would type them.

Each ```sh block must succeed, unless the line `<!-- fails -->` is above it. Each line of a
```text block must be in the output of the commands before it, and `...` stands for any text.
All the blocks of a page run in one shell, in a scratch folder."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BLOCK = re.compile(
    r"(<!-- fails -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
# What an outer make passes on, and a reader's shell would not have.
MAKE_VARIABLES = [
    "MAKEFLAGS",
    "MAKELEVEL",
    "CARGO_TARGET_DIR",
    "LAYER",
    "ARCH",
    "WORKLOAD",
    "CYCLES",
]
ENDED = "the block ended with status "


class Shell:
    """One shell for many blocks, so that a variable or a virtual environment lasts."""

    def __init__(self, folder: Path) -> None:
        # What a page installs or caches stays in the scratch folder.
        own = folder.parent
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name not in MAKE_VARIABLES
        }
        environment = inherited | {
            "CARGO_INSTALL_ROOT": str(own),
            "PEBBLESIM_CACHE": str(own / "cache"),
            "PATH": f"{own / 'bin'}:{os.environ['PATH']}",
        }
        self.script = own / "block.sh"
        self.process = subprocess.Popen(
            ["bash"],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, commands: str) -> tuple[bool, str]:
        """Whether all of the commands succeeded, and what they printed."""
        assert self.process.stdin and self.process.stdout
        self.script.write_text(f"trap 'failed=1' ERR\n{commands}")
        self.process.stdin.write(
            f'failed=0; . "{self.script}" </dev/null; echo "\n{ENDED}$failed"\n'
        )
        self.process.stdin.flush()
        printed = ""
        for line in self.process.stdout:
            if line.startswith(ENDED):
                return line == f"{ENDED}0\n", printed
            printed += line
        return False, printed


def is_in(printed: str, line: str) -> bool:
    parts = [re.escape(" ".join(part.split())) for part in line.split("...")]
    lines = (" ".join(it.split()) for it in printed.splitlines())
    return any(re.fullmatch(".*".join(parts), it) for it in lines)


def run_page(page: Path, folder: Path, skipped: list[str]) -> None:
    shell, printed, blocks = Shell(folder), "", 0
    for fails, language, text in BLOCK.findall(page.read_text()):
        if language == "sh":
            lines = text.splitlines(keepends=True)
            commands = "".join(it for it in lines if not it.startswith(tuple(skipped)))
            print(commands, end="", flush=True)
            started = time.monotonic()
            succeeded, printed = shell.run(commands)
            print(f"    # {time.monotonic() - started:.0f} s")
            blocks += 1
            if succeeded == bool(fails):
                sys.exit(f"{printed}\nerror: {page}: this should have ended otherwise")
        elif language == "text":
            missing = [line for line in text.splitlines() if not is_in(printed, line)]
            if missing:
                sys.exit(f"{printed}\nerror: {page}: the output lacks {missing}")
    shell.process.communicate()
    if not blocks:
        sys.exit(f"error: {page} has no commands")
    print(f"{page}: all {blocks} blocks of commands did as it says")


def copy_checkout(folder: Path) -> None:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, text=True).split("\0"):
        if os.path.lexists(name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(name, folder / name, follow_symlinks=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", type=Path, nargs="+")
    parser.add_argument(
        "--in-checkout", action="store_true", help="start in a new copy of this one"
    )
    parser.add_argument(
        "--skip", action="append", default=[], help="commands that begin so"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "pebblesim"
        folder.mkdir()
        if arguments.in_checkout:
            copy_checkout(folder)
        for page in arguments.pages:
            run_page(page, folder, arguments.skip)


if __name__ == "__main__":
    main()
