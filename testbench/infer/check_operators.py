"""Holds every operator of `pebblesim infer` to ONNX's node tests and to ONNX Runtime."""

import argparse
import inspect
import os
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import case
import host_cases
import layer_cases
import node_tests
import onnxruntime
import quantised_cases
import table
import trial
from case import Case

LEAST_RIGHT = 900
Check = tuple[str, Callable[[], object]]


def written_cases() -> Iterator[Case]:
    """Those of each function that takes nothing and yields cases."""
    for module in (layer_cases, host_cases, quantised_cases):
        for _, family in inspect.getmembers(module, inspect.isfunction):
            signature = inspect.signature(family)
            if (
                not signature.parameters
                and signature.return_annotation == Iterator[Case]
            ):
                yield from family()


def run(checks: list[Check], may_refuse: bool, is_verbose: bool) -> Counter[object]:
    """Counts what the checks return, and "refused" and "wrong"."""

    def outcome(check: Check) -> object:
        name, function = check
        try:
            return function()
        except trial.Refused as refusal:
            if is_verbose or not may_refuse:
                print(f"refused {name}: {refusal}")
            return "refused"
        except trial.Wrong as fault:
            print(f"WRONG {name}: {fault}")
            return "wrong"
        except Exception as error:
            error.add_note(f"while checking {name}")
            raise

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return Counter(pool.map(outcome, checks))


def check_node_tests(pebblesim: Path, is_verbose: bool) -> bool:
    tests = node_tests.all_tests()
    checks: list[Check] = [
        (it.name, partial(node_tests.check, it, pebblesim)) for it in tests
    ]
    counts = run(checks, True, is_verbose)
    print(
        f"{len(checks)} node tests: {counts[None]} right, {counts['refused']} refused, "
        f"{counts['wrong']} wrong"
    )
    return counts[None] >= LEAST_RIGHT and not counts["wrong"]


def check_table(pebblesim: Path) -> bool:
    entries = trial.command(pebblesim, Path.cwd(), "infer --list-operators")
    written = list(written_cases())
    cases = written + [large for it in written for large in it.with_large_values()]
    gaps = []
    for entry in entries:
        own = [it for it in written if it.name == entry["name"]]
        cases += table.in_every_type(entry, own)
        gaps += [f"NO CASE of {entry['name']} {gap}" for gap in table.gaps(entry, own)]
    counts = run(
        [(str(it), partial(case.check, it, pebblesim)) for it in cases], False, False
    )
    print(
        *gaps,
        f"{len(entries)} operators in {len(cases)} cases: {counts[True]} agree with ONNX Runtime, "
        f"and {counts[False]} that it cannot run with ONNX's reference",
        sep="\n",
    )
    return counts[True] + counts[False] == len(cases) and not gaps


def check_quantised_models(pebblesim: Path) -> bool:
    checks: list[Check] = [
        (name, partial(quantised_cases.check_model, model, feed, pebblesim))
        for name, model, feed in quantised_cases.models()
    ]
    ratios = [
        it for it in run(checks, False, False).elements() if isinstance(it, float)
    ]
    lowest = min(ratios, default=float("nan"))
    print(
        f"{len(ratios)} quantised networks agree with ONNX Runtime, at {lowest:.1f} dB or better"
    )
    return len(ratios) == len(checks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pebblesim", type=Path, help="a binary with the feature infer")
    parser.add_argument(
        "--verbose", action="store_true", help="list each refused node test"
    )
    arguments = parser.parse_args()
    onnxruntime.set_default_logger_severity(4)
    passed = [
        check_node_tests(arguments.pebblesim, arguments.verbose),
        check_table(arguments.pebblesim),
        check_quantised_models(arguments.pebblesim),
    ]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
