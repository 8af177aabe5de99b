"""A call's time beside its command's, and two threads beside one. It prints a row for each."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pebblesim

ROUNDS = 5


def best_seconds(*works: Callable[[], object]) -> list[float]:
    """Each is the best of some rounds, taken in turns."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    rounds = [[seconds(work) for work in works] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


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
    with ThreadPoolExecutor(2) as pool:
        own, command, two = best_seconds(
            call,
            lambda: subprocess.check_output(words),
            lambda: list(pool.map(call, range(2))),
        )
    print(
        f"a Python call / the command, in time\t{own / command:.2f} ({own:.2f} s / {command:.2f} s)"
    )
    print(f"two Python threads / one, in speed\t{2 * own / two:.2f}")
    print(f"from Ctrl-C to KeyboardInterrupt\t{seconds_to_stop():.2f} s")


if __name__ == "__main__":
    main()
