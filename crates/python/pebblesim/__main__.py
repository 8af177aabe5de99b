"""The `pebblesim` command."""

import shutil
import signal
import sys
import sysconfig

from . import _native
from ._running import prefer_installed_verilator


def main() -> None:
    """Runs the command on this process's arguments, and exits with its status."""
    prefer_installed_verilator()
    # Python's own handler would wait for the command to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.argv[0].endswith("__main__.py"):
        launcher = shutil.which("pebblesim", path=sysconfig.get_path("scripts"))
        words = ["pebblesim", *sys.argv[1:]]
    else:
        launcher, words = sys.argv[0], sys.argv
    sys.exit(_native.main(words, launcher or "pebblesim"))


if __name__ == "__main__":
    main()
