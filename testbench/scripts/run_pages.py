"""Runs the commands of some pages of the manual, as a reader would type them.

Each ```sh or ```python block must succeed, unless the line `<!-- fails -->` is above it. Each line of a
```text block must be in the output of the commands before it, and `...` stands for any text.
All the blocks of a page run in one shell, in a scratch folder. `manual.toml` has the commands that
are left out, and why."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import manual_files
import tomllib

BLOCK = re.compile(
    r"(<!-- fails -->\n+)?^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL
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
SETTINGS = tomllib.loads(Path(__file__).with_name("manual.toml").read_text())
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


def is_skipped(line: str, skipped: set[str]) -> bool:
    """Adds to `skipped` the beginning for which it is."""
    for beginning, reason in SETTINGS["skipped"].items():
        if line.startswith(beginning):
            print(f"SKIPPED {line.split('  #')[0].strip()}\n    # {reason}")
            skipped.add(beginning)
            return True
    return False


def run_page(page: Path, folder: Path, skipped: set[str]) -> list[str]:
    """Gives its faults. One fault does not end the run, since a new copy takes long to build."""
    faults = []
    shell, python = Shell(folder), ""
    is_ready, printed = shell.run(SETTINGS["before"].get(str(page), ""))
    if not is_ready:
        return [f"{printed}\nerror: {page}: what it needs could not be set up"]
    for fails, language, indented in BLOCK.findall(page.read_text()):
        text = textwrap.dedent(indented)
        lines = text.splitlines(keepends=True)
        if language == "text":
            missing = [line for line in text.splitlines() if not is_in(printed, line)]
            if missing:
                faults.append(f"{printed}\nerror: {page}: the output lacks {missing}")
            continue
        if language == "sh":
            commands = text = "".join(it for it in lines if not is_skipped(it, skipped))
        elif language == "python" and not any(is_skipped(it, skipped) for it in lines):
            # A block goes on from those before it.
            python += text
            commands = f"python - <<'END'\n{python}END\n"
        else:
            continue
        print(text, end="", flush=True)
        started = time.monotonic()
        succeeded, printed = shell.run(commands)
        print(f"    # {time.monotonic() - started:.0f} s", flush=True)
        if succeeded == bool(fails):
            faults.append(f"{printed}\nerror: {page}: this ended wrongly:\n{text}")
    shell.process.communicate()
    print(*faults, f"{page}: {len(faults)} faults", sep="\n", flush=True)
    return faults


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
        "--whole-manual",
        action="store_true",
        help="start in a new copy of this checkout, with the files that the manual names",
    )
    arguments = parser.parse_args()
    skipped: set[str] = set()
    faults = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "pebblesim"
        folder.mkdir()
        if arguments.whole_manual:
            copy_checkout(folder)
            manual_files.write_all(folder)
        kept = {*folder.iterdir(), folder / "target"}
        for page in dict.fromkeys(arguments.pages):
            faults += run_page(page, folder, skipped)
            # No page may need what another has left, except for what was built or installed.
            for left in set(folder.iterdir()) - kept:
                shutil.rmtree(left) if left.is_dir() else left.unlink()
    unused = set(SETTINGS["skipped"]) - skipped
    if arguments.whole_manual and unused:
        sys.exit(f"error: the manual has no commands that begin with {sorted(unused)}")
    if faults:
        sys.exit(f"error: the manual has {len(faults)} faults, which are shown above")


if __name__ == "__main__":
    main()
