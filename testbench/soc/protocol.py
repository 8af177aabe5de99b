"""Watches the shell's ports for the AXI rules that the bus models do not check."""

from collections import Counter
from typing import Any

from cocotb.triggers import FallingEdge

# The channels that the shell drives, each with what must hold while it waits.
DRIVEN = {
    "m_axi_ar": ["addr", "len", "size", "burst"],
    "m_axi_aw": ["addr", "len", "size", "burst"],
    "m_axi_w": ["data", "strb", "last"],
    "s_axil_b": ["resp"],
    "s_axil_r": ["data", "resp"],
}
# The channels that the bench drives, each with all that means nothing without valid.
RECEIVED = {
    "m_axi_r": ["id", "data", "resp", "last"],
    "m_axi_b": ["id", "resp"],
    "s_axil_aw": ["addr", "prot"],
    "s_axil_w": ["data", "strb"],
    "s_axil_ar": ["addr", "prot"],
}
CHANNELS = [*DRIVEN, *RECEIVED]
LONG_IDLE = 256
# What AXI allows the bench to do, and a whole run must have done.
COVER_POINTS = {
    *(f"{channel}: ready before valid" for channel in DRIVEN),
    *(f"{channel}: ready falls without a transfer" for channel in DRIVEN),
    *(f"{channel}: garbage without valid" for channel in RECEIVED),
    "a long idle before a start",
}


class Monitor:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.handshakes = {
            channel: (dut[f"{channel}valid"], dut[f"{channel}ready"])
            for channel in CHANNELS
        }
        self.payloads = {
            channel: [dut[channel + name] for name in names]
            for channel, names in (DRIVEN | RECEIVED).items()
        }
        self.covered: set[str] = set()
        # Each channel that was not valid in the last cycle, with its ready and its payload.
        self.resting: dict[str, tuple[bool, Any]] = {}
        self.quiet_cycles = 0
        self.waiting: dict[str, list[Any]] = {}
        self.transfers = Counter[str]()
        self.bursts: list[tuple[str, int]] = []
        self.interrupts = self.most_reads = self.most_writes = 0

    async def run(self) -> None:
        interrupting = False
        while True:
            # Between edges, everything stands as the next edge will see it.
            await FallingEdge(self.dut.clk_i)
            if not self.dut.rst_ni.value:
                self.check_reset()
                continue
            self.check_channels()
            self.note_cover()
            count = self.transfers
            reads = count["m_axi_ar"] - count["m_axi_r last"]
            writes = count["m_axi_aw"] - count["m_axi_b"]
            self.most_reads = max(self.most_reads, reads)
            self.most_writes = max(self.most_writes, writes)
            if self.dut.irq_o.value and not interrupting:
                self.interrupts += 1
                busy = [name for name in self.waiting if name.startswith("m_axi")]
                assert (reads, writes, busy) == (0, 0, []), "an interrupt came early"
                assert count["m_axi_w last"] == count["m_axi_aw"]
            interrupting = bool(self.dut.irq_o.value)

    def check_reset(self) -> None:
        for channel in DRIVEN:
            assert not self.handshakes[channel][0].value, f"{channel}valid in reset"
        self.waiting.clear()
        self.transfers.clear()

    def check_channels(self) -> None:
        count = self.transfers
        if self.dut.s_axil_bvalid.value:
            taken = min(count["s_axil_aw"], count["s_axil_w"])
            assert count["s_axil_b"] < taken, "a response came before its write"
        if self.dut.s_axil_rvalid.value:
            assert count["s_axil_r"] < count["s_axil_ar"], "data came before its read"
        for channel, (valid, ready) in self.handshakes.items():
            held = self.waiting.pop(channel, None)
            if not valid.value:
                assert held is None, f"{channel}valid fell before its handshake"
                continue
            taken = bool(ready.value)
            if channel in DRIVEN and (held or not taken):
                payload = [signal.value for signal in self.payloads[channel]]
                assert held in (None, payload), f"{channel} changed while it waited"
                if not taken:
                    self.waiting[channel] = payload
            count[channel] += taken
            if taken and channel in ("m_axi_ar", "m_axi_aw"):
                self.bursts.append((channel, int(self.payloads[channel][0].value)))
            if channel in ("m_axi_r", "m_axi_w") and self.dut[f"{channel}last"].value:
                count[f"{channel} last"] += taken

    def note_cover(self) -> None:
        before, self.resting = self.resting, {}
        for channel, (valid, ready) in self.handshakes.items():
            is_valid, is_ready = bool(valid.value), bool(ready.value)
            payload = self.payloads[channel][0].value if channel in RECEIVED else None
            if not is_valid:
                self.resting[channel] = is_ready, payload
            if channel not in before:
                continue
            was_ready, old_payload = before[channel]
            if was_ready and is_ready and is_valid:
                self.covered.add(f"{channel}: ready before valid")
            if was_ready and not is_ready:
                self.covered.add(f"{channel}: ready falls without a transfer")
            if not is_valid and payload != old_payload:
                self.covered.add(f"{channel}: garbage without valid")
        is_writing = not {"s_axil_aw", "s_axil_w"} <= self.resting.keys()
        if is_writing and self.quiet_cycles > LONG_IDLE:
            self.covered.add("a long idle before a start")
        is_quiet = len(self.resting) == len(CHANNELS)
        self.quiet_cycles = self.quiet_cycles + 1 if is_quiet else 0
