"""Turns a mapped part into truth tables and registers, by the library's own cell functions."""

import re
from functools import cache

from liberty import LibraryError
from mapping import PARTS, SRAM, Cell, Design, Part, nets

MOST_INPUTS = 6
Gate = tuple[int, list[int], int]


@cache
def truth_table(function: str) -> tuple[int, list[str]]:
    """A Liberty function's table, and its variables from the lowest bit of a row's number up."""
    words = re.findall(r"\w+|\S", function)[::-1]
    names = sorted({word for word in words if word.isidentifier()})
    if len(names) > MOST_INPUTS:
        raise LibraryError(f"`{function}` has more than {MOST_INPUTS} inputs")
    rows = range(1 << len(names))
    ones = (1 << len(rows)) - 1
    tables = {"0": 0, "1": ones} | {
        name: sum((row >> bit & 1) << row for row in rows)
        for bit, name in enumerate(names)
    }

    def take(symbols: str) -> bool:
        return bool(words and words[-1] in symbols and words.pop())

    def operand() -> int:
        if take("!"):
            return operand() ^ ones
        if take("("):
            table = disjunction()
            take(")")
        elif words and words[-1] in tables:
            table = tables[words.pop()]
        else:
            raise LibraryError(f"`{function}` is no function")
        return table ^ ones if take("'") else table

    # XOR binds tighter than AND, for which a space will do.
    def parity() -> int:
        table = operand()
        return table ^ parity() if take("^") else table

    def conjunction() -> int:
        table = parity()
        more = take("&*") or (words and words[-1] not in ")|+")
        return table & conjunction() if more else table

    def disjunction() -> int:
        table = conjunction()
        return table | disjunction() if take("|+") else table

    return disjunction(), names


def counted(items: list[str] | list[int]) -> str:
    return " ".join(map(str, [len(items), *items]))


class Circuit:
    def __init__(self, part: Part, design: Design) -> None:
        self.part = part
        pins = [part.inputs, part.outputs]
        pins += [side for cell in part.cells for side in (cell.inputs, cell.outputs)]
        self.nets = 1 + max(net for side in pins for net in nets(side))
        self.gates: list[Gate] = []
        self.next_states: list[int] = []
        self.states: list[int] = []
        self.children: list[str] = []
        for cell in part.cells:
            if cell.kind == SRAM:
                self.add_sram(cell)
            elif cell.kind in PARTS:
                self.add_child(cell, design)
            else:
                self.add_cell(cell)

    def new_net(self) -> int:
        self.nets += 1
        return self.nets - 1

    def gate(self, function: str, wires: dict[str, int], output: int = 0) -> int:
        truth, names = truth_table(function)
        if not output and function in wires:
            return wires[function]
        output = output or self.new_net()
        self.gates.append((truth, [wires[name] for name in names], output))
        return output

    def add_cell(self, cell: Cell) -> None:
        kind = self.part.library.cells[cell.kind]
        wires = {pin: net for pin, (net,) in cell.inputs.items()}
        for register in kind.groups("ff"):
            if [wires.get(register.text("clocked_on"))] != self.part.inputs["clk_i"]:
                raise LibraryError(f"a {cell.kind} is not on the clock's rising edge")
            state, inverse = register.name.split()
            wires[state] = self.new_net()
            if len(kind.pins("output")) > 1:
                wires[inverse] = self.gate(f"!{state}", wires)
            self.states.append(wires[state])
            self.next_states.append(self.gate(register.text("next_state"), wires))
        for pin in kind.pins("output"):
            for net in cell.outputs.get(pin.name, []):
                self.gate(pin.text("function"), wires, net)

    def add_sram(self, cell: Cell) -> None:
        def selects(address: list[int], word: int) -> int:
            match = 1
            for bit, net in enumerate(address):
                function = "a b" if word >> bit & 1 else "a !b"
                match = self.gate(function, {"a": match, "b": net})
            return match

        pins, outputs = cell.inputs, cell.outputs["RD_DATA"]
        read = [0] * len(outputs)
        for word in range(int(cell.parameters["SIZE"], 2)):
            reads, writes = (selects(pins[pin], word) for pin in ("RD_ADDR", "WR_ADDR"))
            for bit, data in enumerate(pins["WR_DATA"]):
                wires = {"q": self.new_net(), "d": data, "e": pins["WR_EN"][bit]}
                wires |= {"r": reads, "w": writes, "o": read[bit]}
                self.states.append(wires["q"])
                self.next_states.append(self.gate("w e d + !(w e) q", wires))
                read[bit] = self.gate("o + r q", wires)
        for net, output in zip(read, outputs, strict=True):
            self.gate("a", {"a": net}, output)

    def add_child(self, cell: Cell, design: Design) -> None:
        child = design.parts[cell.kind]
        lists = []
        for inner, outer in (
            (child.inputs, cell.inputs),
            (child.outputs, cell.outputs),
        ):
            lists += [nets({port: inner[port] for port in outer}), nets(outer)]
        index = list(design.parts).index(cell.kind)
        self.children.append(" ".join([str(index), *map(counted, lists)]))

    def text(self) -> str:
        """As replay.cpp reads it."""
        gates = [f"{truth} {counted(ins)} {out}\n" for truth, ins, out in self.gates]
        registers = f"{counted(self.next_states)} {counted(self.states)}"
        return f"{self.nets} {counted(gates)} {registers} {counted(self.children)}\n"
