"""The shell between cocotbext-axi's models: an AXI4-Lite master, and an AXI4 slave for memory."""

import itertools
import logging
import os
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, with_timeout
from cocotbext.axi import AxiBus, AxiLiteBus, AxiLiteMaster, AxiResp, AxiSlave
from exported import Export, Layer
from protocol import LONG_IDLE, RECEIVED, Monitor

LINE = 64
PAGE = 4096
PERIOD_NS = 10
HANG_CYCLES = 100_000
EXPORT = Export(Path(os.environ["PEBBLESIM_EXPORT"]))
REGISTERS = EXPORT.section("reg_")
CONTROL = EXPORT.section("control_")
STATUS = EXPORT.section("status_")
ERRORS = EXPORT.section("error_")


class Memory:
    """Holds only what a job was given. The slave answers an exception with SLVERR."""

    def __init__(self) -> None:
        self.regions: dict[int, bytearray] = {}
        self.failing = -1
        self.writable = range(0)
        self.strays: list[int] = []

    def locate(self, address: int, length: int) -> memoryview:
        if self.failing in range(address, address + length):
            raise ValueError("this address is meant to fail")
        for start, region in self.regions.items():
            if start <= address <= start + len(region) - length:
                return memoryview(region)[address - start :][:length]
        self.strays.append(address)
        raise ValueError("nothing is at this address")

    async def read(self, address: int, length: int) -> bytes:
        return bytes(self.locate(address, length))

    async def write(self, address: int, data: bytes) -> None:
        ends = address, address + len(data) - 1
        self.strays += [end for end in ends if end not in self.writable]
        self.locate(address, len(data))[:] = data


def pauses() -> Iterator[bool]:
    """Spells of no pause, of many short ones, and of one long one."""
    while True:
        share = random.choice([0, 0, 0.3, 0.3, 0.7, 1])
        yield from (random.random() < share for _ in range(random.randint(1, 60)))


class Bench:
    def __init__(self, dut: Any) -> None:
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.dut, self.memory, self.monitor = dut, Memory(), Monitor(dut)
        wiring = {"clock": dut.clk_i, "reset": dut.rst_ni, "reset_active_level": False}
        self.host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), **wiring)
        slave = AxiSlave(AxiBus.from_prefix(dut, "m_axi"), target=self.memory, **wiring)
        self.channels, self.host_channels = (
            {
                name: getattr(side, f"{name}_channel")
                for side, names in ((model.read_if, "ar r"), (model.write_if, "aw w b"))
                for name in names.split()
            }
            for model in (slave, self.host)
        )
        for name in ("ar", "aw", "b"):
            self.channels[name].queue_occupancy_limit = 64
        self.base = self.list = 0
        self.idle_cycles = itertools.cycle(
            [0, LONG_IDLE + 100, random.randrange(LONG_IDLE)]
        )

    @classmethod
    async def create(cls, dut: Any, pausing: bool = True) -> "Bench":
        dut.rst_ni.value = 0
        await Timer(PERIOD_NS, "ns")
        bench = cls(dut)
        if pausing:
            for channel in [*bench.channels.values(), *bench.host_channels.values()]:
                channel.set_pause_generator(pauses())
        Clock(dut.clk_i, PERIOD_NS, "ns").start(start_high=False)
        cocotb.start_soon(bench.monitor.run())
        cocotb.start_soon(bench.spread_garbage())
        await bench.reset()
        return bench

    async def spread_garbage(self) -> None:
        """The bus models leave the last transfer on a channel, and drive all of it for the next."""
        while True:
            await FallingEdge(self.dut.clk_i)
            channel = random.choice(list(RECEIVED))
            if not self.monitor.handshakes[channel][0].value:
                for signal in self.monitor.payloads[channel]:
                    signal.value = random.getrandbits(len(signal))

    async def reset(self) -> None:
        """It begins between edges, and lasts for one."""
        await Timer(PERIOD_NS // 5, "ns")
        self.dut.rst_ni.value = 0
        await RisingEdge(self.dut.clk_i)
        self.dut.rst_ni.value = 1
        await RisingEdge(self.dut.clk_i)

    async def cycles(self, count: int) -> None:
        await ClockCycles(self.dut.clk_i, count)

    async def read(self, register: str, size: int = 4, index: int = 0) -> int:
        answer = await self.host.read(REGISTERS[register] + index * size, size)
        assert answer.resp == AxiResp.OKAY
        return int.from_bytes(answer.data, "little")

    async def try_write(self, register: str, value: int, size: int = 4) -> bool:
        data = value.to_bytes(size, "little")
        return bool(
            (await self.host.write(REGISTERS[register], data)).resp == AxiResp.OKAY
        )

    async def write(self, register: str, value: int, size: int = 4) -> None:
        assert await self.try_write(register, value, size)

    async def counter(self, name: str) -> int:
        return await self.read("counters", 8, EXPORT.constants[f"counter_{name}"])

    def load(self, layer: Layer) -> None:
        """Puts a 4 KiB boundary inside one tensor, where it carries into the address's top bit."""
        boundary = 1 << len(self.dut.m_axi_araddr) - 1
        inside = random.choice(
            random.choice([layer.inputs, layer.weights, layer.outputs])
        )
        self.base = boundary - inside // LINE * LINE
        self.list = random.randrange(1, 1000) * PAGE - LINE
        self.memory.regions = {
            self.base: bytearray(layer.memory),
            self.list: bytearray(layer.descriptor_list),
        }
        self.memory.writable = self.on_bus(layer.outputs)

    def on_bus(self, offsets: range) -> range:
        return range(self.base + offsets.start, self.base + offsets.stop)

    async def start(self, layer: Layer) -> None:
        await self.write("base_low", self.base, 8)
        await self.write("list_low", self.list, 8)
        await self.write("descriptors", layer.descriptors)
        await self.write("irq_enable", 1)
        await self.cycles(next(self.idle_cycles))
        self.monitor.interrupts, self.monitor.bursts = 0, []
        await self.write("control", CONTROL["start"])

    async def finish(self) -> tuple[str, int]:
        """Waits for the one interrupt, and returns the error and its address."""
        if not self.dut.irq_o.value:
            await with_timeout(
                RisingEdge(self.dut.irq_o), HANG_CYCLES * PERIOD_NS, "ns"
            )
        assert await self.read("status") == STATUS["done"]
        await self.write("control", CONTROL["acknowledge"])
        assert await self.read("status") == 0
        assert not self.dut.irq_o.value and self.monitor.interrupts == 1
        assert not self.memory.strays, f"an access to {self.memory.strays[0]:#x}"
        code = await self.read("error")
        name = next(name for name, value in ERRORS.items() if value == code)
        return name, await self.read("error_address_low", 8)

    async def check_result(self, layer: Layer) -> None:
        assert await self.finish() == ("none", 0)
        assert self.memory.regions[self.base] == layer.result(), "memory differs"

    async def run(self, layer: Layer) -> None:
        self.load(layer)
        await self.start(layer)
        await self.check_result(layer)
