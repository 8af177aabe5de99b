"""A cocotb test of `accelerator`, with pebblesim's model as its scoreboard.

It runs the layer that `pebblesim export` wrote to the folder $SCOREBOARD_LAYER, on the
architecture $SCOREBOARD_ARCH.
"""

import os
import random
from pathlib import Path
from typing import Any

import cocotb
import numpy
import pebblesim
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

READS = ("input", "weight")


def signed_words(signal: Any, count: int) -> list[int]:
    bits = int(signal.value).to_bytes(len(signal) // 8, "little")
    return [int(word) for word in numpy.frombuffer(bits, "<i2")[:count]]


def compare(dut: Any, model: pebblesim.GoldenModel) -> None:
    model.check_outputs(lambda port: dut[port].value)
    for row in range(model.sizes["pe_rows"]):
        lregs = dut.u_array.gen_row[row].u_pes.lregs_q
        for address in range(model.sizes["lregs"]):
            sums = model.lregs(row, address)
            assert signed_words(lregs[address], len(sums)) == sums


@cocotb.test()
async def a_layer_matches_the_model(dut: Any) -> None:
    model = pebblesim.GoldenModel(os.environ["SCOREBOARD_ARCH"])
    layer = Path(os.environ["SCOREBOARD_LAYER"])
    memory = numpy.fromfile(layer / "memory.bin", "<i2")
    records = numpy.fromfile(layer / "program.bin", "u1", offset=128).reshape(-1, 256)
    descriptors = [int.from_bytes(record[4:].tobytes(), "little") for record in records]

    Clock(dut.clk_i, 2, "ns").start()
    dut.rst_ni.value = 0
    for _ in range(2):
        await FallingEdge(dut.clk_i)
    dut.rst_ni.value = 1
    waiting: list[list[pebblesim.Request]] = [[], []]
    while descriptors or not model.idle:
        start = descriptors.pop(0) if model.idle else None
        dut.start_i.value, dut.descriptor_i.value = start is not None, start or 0
        ready = [random.random() < 0.7 for _ in range(3)]
        dut.write_ready_i.value = ready[2]
        beats: list[Any] = [None, None]
        for channel, name in enumerate(READS):
            dut[f"{name}_request_ready_i"].value = ready[channel]
            if waiting[channel] and model.beat_ready[channel]:
                address, words = waiting[channel].pop(0)
                beats[channel] = memory[address : address + words]
                data = int.from_bytes(beats[channel].tobytes(), "little")
                dut[f"{name}_beat_i"].value = (
                    words << 16 * model.sizes["beat_words"] | data
                )
            dut[f"{name}_beat_valid_i"].value = beats[channel] is not None
            if ready[channel] and (request := model.requests[channel]):
                waiting[channel].append(request)
        model.step(
            start=start, request_ready=ready, input_beat=beats[0], weight_beat=beats[1]
        )
        await FallingEdge(dut.clk_i)
        compare(dut, model)
