"""A call's time beside its command's, and two threads beside one. It prints a row for each."""

import os
import signal
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import pebblesim

# A shared host moves one round by more than the difference that is sought.
ROUNDS = 25


def seconds_in_turns(*works: Callable[[], object]) -> list[tuple[float, ...]]:
    """For each work, its time in each round."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    rounds = [[seconds(work) for work in works] for _ in range(ROUNDS)]
    return list(zip(*rounds, strict=True))


def note(what: str, value: str) -> None:
    print(f"{what:66}  {value}")


def ratio(above: Sequence[float], below: Sequence[float], gain: int = 1) -> str:
    """The median of the rounds' own ratios, since the host's speed drifts between rounds."""
    ratios = [gain * a / b for a, b in zip(above, below, strict=True)]
    low, median, high = statistics.quantiles(ratios)
    return f"{median:.2f} (half of the rounds are within {low:.2f} to {high:.2f})"


def call(_: object = None) -> object:
    return pebblesim.sim("resnet50", jobs=1, quiet=True)


def seconds_to_stop() -> float:
    # A shell starts a background job with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.perf_counter()
    try:
        pebblesim.sim("vgg16", batch=30, quiet=True)
    except KeyboardInterrupt:
        return time.perf_counter() - start - 1.0
    raise SystemExit("the run ended before the interrupt")


def main() -> None:
    words = [sys.argv[1], "sim", "resnet50", "--jobs=1", "--quiet", "--json"]

    def command(_: object = None) -> object:
        return subprocess.check_output(words)

    with ThreadPoolExecutor(2) as pool:
        calls, commands, two_calls, two_commands = seconds_in_turns(
            call,
            command,
            lambda: list(pool.map(call, range(2))),
            lambda: list(pool.map(command, range(2))),
        )
    note("a Python call / the command, in time", ratio(calls, commands))
    note("two Python threads / one, in speed", ratio(calls, two_calls, 2))
    note("two commands / one, in speed", ratio(commands, two_commands, 2))
    note("from Ctrl-C to KeyboardInterrupt", f"{seconds_to_stop():.2f} s")


if __name__ == "__main__":
    main()
