"""Lists the one-line mutations of SystemVerilog files, and draws a seeded sample of them."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Every build replaces this file, so a mutation of it would never run.
GENERATED = "architecture_pkg.sv"
LEAST_PER_FILE = 2
# Each output of the top is left undriven once, in every sample.
TOP = "accelerator.sv"
OPEN_OUTPUT = "open output"
DRIVES_AN_OUTPUT = re.compile(r"^(\s*\.\w+_o)\b\s*(?:\(\w+_o\))?(?=,?$)")

SWAPS = {
    "comparison": {"==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">"},
    "arithmetic": {
        "+": "-",
        "-": "+",
        "*": "+",
        "/": "%",
        "%": "/",
        "<<": ">>",
        ">>": "<<",
    },
    "logic": {"&&": "||", "||": "&&", "&": "|", "^": "|"},
}
# Each rule is an operator's name, a pattern, and what replaces one match of it.
RULES = [
    *(
        (name, rf"(?<=\s){re.escape(old)}(?=\s)", new)
        for name, swaps in SWAPS.items()
        for old, new in swaps.items()
    ),
    ("negation", r"[!~](?=[\w(])", ""),
    ("constant", r"(?<!\w)'0", "'1"),
    ("constant", r"1'b0", "1'b1"),
    ("constant", r"1'b1", "1'b0"),
    ("constant", r"(?<=[-+] )1\b(?!')|(?<='\()1(?=\))", "2"),
    ("condition", r"\bif \((?:[^()]|\([^()]*\))*\)", "if (1'b1)"),
    ("condition", r"\bif \((?:[^()]|\([^()]*\))*\)", "if (1'b0)"),
    (
        "tied port",
        r"^(\s*\.\w+_i)\b\s*(?:\((?!'[0{]).*\))?(?=,?$)(?<!clk_i)",
        r"\1('0)",
    ),
    (
        "narrowed field",
        r"^(\s+)(?:address|count|coordinate)_t(?= +\w+;)",
        r"\1extent_t",
    ),
    (
        "narrowed field",
        r"^(\s+)(?:extent|columns|beat_words)_t(?= +\w+;)",
        r"\1logic [1:0]",
    ),
]
# A `<=` is an assignment when it follows the first name of a statement.
ASSIGNMENT = re.compile(r"(?:^\s*|\) |else )([\w.]+(?:\[[^=]*\])?\s+)<=(?:.*;)?")


@dataclass(frozen=True)
class Mutation:
    """One changed line. `repeat` tells apart lines of a file that read the same."""

    file: str
    number: int
    repeat: int
    operator: str
    before: str
    after: str

    @property
    def key(self) -> tuple[str, str, str, int]:
        """Names the mutation without its line number."""
        return self.file, self.before, self.after, self.repeat

    def apply(self, text: str) -> str:
        lines = text.splitlines()
        lines[self.number - 1] = self.after
        return "\n".join(lines) + "\n"


def code_lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines, without comments, directives and assertions."""
    open_brackets = 0
    for number, line in enumerate(text.splitlines(), 1):
        code = line.partition("//")[0].rstrip()
        if open_brackets or code.lstrip().startswith("`"):
            open_brackets += code.count("(") - code.count(")")
        elif code:
            yield number, code


def variants(code: str) -> Iterator[tuple[str, str]]:
    """Each operator that applies to a line, with the line that it gives."""
    assignment = ASSIGNMENT.search(code)
    if assignment and assignment[0].endswith(";"):
        yield (
            "lost assignment",
            code[: assignment.start(1)] + ";" + code[assignment.end() :],
        )
    for operator, pattern, replacement in RULES:
        for match in re.finditer(pattern, code):
            if not (assignment and match.start() == assignment.end(1)):
                changed = (
                    code[: match.start()]
                    + match.expand(replacement)
                    + code[match.end() :]
                )
                yield operator, changed


def mutations_of(path: Path) -> Iterator[Mutation]:
    seen: Counter[str] = Counter()
    for number, code in code_lines(path.read_text()):
        before = " ".join(code.split())
        changes = list(variants(code))
        if path.name == TOP and DRIVES_AN_OUTPUT.match(code):
            changes.append((OPEN_OUTPUT, DRIVES_AN_OUTPUT.sub(r"\1()", code)))
        for operator, changed in changes:
            after = " ".join(changed.split())
            yield Mutation(path.name, number, seen[before], operator, before, after)
        seen[before] += 1


def all_mutations(rtl: Path) -> list[Mutation]:
    files = sorted(path for path in rtl.glob("*.sv") if path.name != GENERATED)
    return [mutation for path in files for mutation in mutations_of(path)]


def sample(mutations: list[Mutation], count: int, seed: int) -> list[Mutation]:
    """One for each output of the top, a few of each file, and the rest from all files alike.

    The order is that of a hash of each key, so an edit to the RTL keeps most of the sample.
    """
    ranked = sorted(
        mutations, key=lambda m: hashlib.sha256(repr((seed, m.key)).encode()).digest()
    )
    taken: Counter[str] = Counter()
    first: list[Mutation] = []
    rest: list[Mutation] = []
    for mutation in ranked:
        if mutation.operator == OPEN_OUTPUT:
            first.append(mutation)
            continue
        taken[mutation.file] += 1
        (first if taken[mutation.file] <= LEAST_PER_FILE else rest).append(mutation)
    chosen = first + rest[: max(0, count - len(first))]
    return sorted(chosen, key=lambda m: (m.file, m.number, m.after))
