"""Merges Verilator's coverage counts of rtl/, applies the waivers and checks the targets."""

import argparse
import re
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import tomllib

TARGETS = {"line": 98.0, "toggle": 90.0}
# Every job starts from zeros, so a bit that changes twice has both risen and fallen.
LEAST_COUNT = {"line": 1, "toggle": 2}


class Point(NamedTuple):
    """`name` is a signal's bit, or `block`, `case`, `if` or `else` and the text of its line."""

    kind: str
    file: str
    line: int
    column: int
    name: str


@dataclass(frozen=True)
class Waiver:
    """`pattern` must match the whole of a point's name."""

    kind: str
    files: list[str]
    pattern: str
    reason: str

    def matches(self, point: Point) -> bool:
        is_here = point.kind == self.kind and point.file in self.files
        return is_here and re.fullmatch(self.pattern, point.name) is not None


def read_points(counts: Path, rtl: Path) -> dict[tuple[Point, str], bool]:
    """Whether any one job covered each point of each instance."""
    most: dict[str, int] = defaultdict(int)
    for path in counts.glob("*.dat"):
        for record in path.read_text().split("\n"):
            if record.startswith("C '\x01f\x02rtl/"):
                key, _, count = record.rpartition(" ")
                most[key] = max(most[key], int(count))

    sources = {path.name: path.read_text().splitlines() for path in rtl.glob("*.sv*")}
    points: dict[tuple[Point, str], bool] = defaultdict(bool)
    for key, highest in most.items():
        fields = dict(field.split("\x02") for field in key[4:-1].split("\x01"))
        file, line, name = Path(fields["f"]).name, int(fields["l"]), fields["o"]
        kind = "toggle" if fields["page"].startswith("v_toggle") else "line"
        if kind == "line":
            name += ": " + sources[file][line - 1].strip()
        point = Point(kind, file, line, int(fields["n"]), name)
        points[point, fields["h"]] |= highest >= LEAST_COUNT[kind]
    return points


def percent(hits: list[bool]) -> float:
    return 100 * sum(hits) / max(1, len(hits))


def figure(hits: list[bool]) -> str:
    return f"{percent(hits):.2f}% ({sum(hits)}/{len(hits)})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=Path, help="the folder of `regress --coverage`")
    parser.add_argument("--rtl", type=Path, default=Path("rtl"))
    parser.add_argument(
        "--waivers", type=Path, default=Path("testbench/rtl/waivers.toml")
    )
    parser.add_argument(
        "--uncovered", type=Path, required=True, help="a file to list them in"
    )
    options = parser.parse_args()

    instances = read_points(options.counts, options.rtl)
    if not instances:
        parser.error(f"{options.counts} has no counts of rtl/")
    merged: dict[Point, bool] = defaultdict(bool)
    for (point, _), hit in instances.items():
        merged[point] |= hit

    problems = []
    waived: set[Point] = set()
    for entry in tomllib.loads(options.waivers.read_text()).get("waiver", []):
        waiver = Waiver(**entry)
        matched = set(filter(waiver.matches, merged))
        waived |= matched
        if all(merged[point] for point in matched):
            problems.append(
                f"the waiver `{waiver.pattern}` excuses nothing, so remove it"
            )

    options.uncovered.write_text(
        "".join(
            f"{point.kind} {point.file}:{point.line} {point.name}{' (waived)' * (point in waived)}\n"
            for point in sorted(merged)
            if not merged[point]
        )
    )
    print(
        "A point is covered if one job covers it, in any instance on any architecture."
    )
    print("The last column keeps instances apart, but for those of one generate loop.")
    print(f"{'':8}{'target':8}{'with waivers':22}{'without':22}by instance, without")
    for kind, target in TARGETS.items():
        raw = [hit for point, hit in merged.items() if point.kind == kind]
        kept = [
            hit
            for point, hit in merged.items()
            if point.kind == kind and point not in waived
        ]
        apart = [hit for (point, _), hit in instances.items() if point.kind == kind]
        print(
            f"{kind:8}{f'{target:.0f}%':8}{figure(kept):22}{figure(raw):22}{figure(apart)}"
        )
        if percent(kept) < target:
            problems.append(f"{kind} coverage is under {target:.0f}%")
    print(f"The uncovered points are in {options.uncovered}")
    for problem in problems:
        print(f"error: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
