"""Lists the cover points that a regression reached, and fails if it missed any."""

import argparse
import json
import sys
from collections import defaultdict
from pathlib import Path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a regression's results.json")
    cover: dict[str, int] = json.loads(parser.parse_args().results.read_text())["cover"]

    groups: dict[str, list[int]] = defaultdict(list)
    for name, jobs in cover.items():
        groups[name.split(":")[0]].append(jobs)
    print(f"{'cover points':14}{'reached':12}jobs at the rarest")
    for group, counts in [*groups.items(), ("all", list(cover.values()))]:
        reached = f"{sum(jobs > 0 for jobs in counts)} of {len(counts)}"
        print(f"{group:14}{reached:12}{min(counts)}")
    missed = [name for name, jobs in cover.items() if not jobs]
    for name in missed:
        print(f"error: no job reaches `{name}`", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
