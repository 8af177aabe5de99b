"""What `make axi` checks. A test whose name begins with `quick` is also in `make test`."""

import random
from dataclasses import replace
from typing import Any

import cocotb
from bench import CONTROL, EXPORT, LINE, REGISTERS, STATUS, Bench
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiResp
from protocol import COVER_POINTS

SMALL, LONG, SCATTERED = (
    EXPORT.layers[name] for name in ("edge_tiles", "long_rows", "many_planes")
)


async def run_and_count(bench: Bench, name: str) -> None:
    layer = EXPORT.layers[name]
    await bench.run(layer)
    for counter, predicted in layer.predicted.items():
        assert await bench.counter(counter) == predicted, f"{counter} of {name}"

    # run_cocotb.py has left the bursts of the model's front end here.
    trace = (layer.folder / "model.trace").read_text().splitlines()
    for channel, kind in (("m_axi_ar", "read"), ("m_axi_aw", "write")):
        seen = [address for by, address in bench.monitor.bursts if by == channel]
        assert await bench.counter(f"{kind}_bursts") == len(seen)
        offsets = [address - bench.base for address in seen if address >= bench.base]
        model = [int(line.split()[0], 16) for line in trace if kind.upper() in line]
        assert sorted(offsets) == sorted(model), (
            f"{name}'s {kind}s differ from the model's"
        )


@cocotb.test()
async def quick_layers_with_pauses(dut: Any) -> None:
    bench = await Bench.create(dut)
    for name in ("edge_tiles", "long_rows"):
        await run_and_count(bench, name)


@cocotb.test()
@cocotb.parametrize(pausing=[False, True])
async def every_layer(dut: Any, pausing: bool) -> None:
    bench = await Bench.create(dut, pausing)
    for name in EXPORT.layers:
        await run_and_count(bench, name)
    missed = COVER_POINTS - bench.monitor.covered
    assert not (pausing and missed), f"cover points not reached: {sorted(missed)}"


@cocotb.test()
async def a_job_sees_memory_that_changed_since_the_last(dut: Any) -> None:
    bench = await Bench.create(dut, pausing=False)
    layer = EXPORT.layers["one_mac"]
    await bench.run(layer)
    assert any(layer.expected)
    for tensor in (layer.inputs, layer.weights):
        memory = bytearray(layer.memory)
        memory[tensor.start : tensor.stop] = bytes(len(tensor))
        bench.memory.regions[bench.base][:] = memory
        await bench.start(layer)
        await bench.check_result(
            replace(layer, memory=bytes(memory), expected=bytes(2))
        )


@cocotb.test()
@cocotb.parametrize(channel=["ar", "r", "aw", "w", "b"])
async def a_channel_that_stands_still(dut: Any, channel: str) -> None:
    """The shell must offer what it can without that channel, and must not finish."""
    bench = await Bench.create(dut, pausing=False)
    bench.load(SCATTERED)
    bench.channels[channel].pause = True
    await bench.start(SCATTERED)
    if channel in ("aw", "w"):
        await RisingEdge(dut[f"m_axi_{channel}valid"])
    await bench.cycles(6000 if channel == "b" else 300)
    assert await bench.read("status") == STATUS["busy"]
    seen = bench.monitor.transfers
    assert dut.m_axi_arvalid.value or channel != "ar"
    assert seen["m_axi_w"] > 0 or channel != "aw"
    assert seen["m_axi_aw"] > 0 or channel != "w"
    assert bench.monitor.most_writes == 32 or channel != "b"
    bench.channels[channel].pause = False
    await bench.check_result(SCATTERED)


@cocotb.test()
async def reads_overlap(dut: Any) -> None:
    bench = await Bench.create(dut, pausing=False)
    bench.load(LONG)
    await bench.start(LONG)
    # The first four bursts are the descriptor's.
    while bench.monitor.transfers["m_axi_r last"] < 4:
        await bench.cycles(1)
    bench.channels["r"].pause = True
    await bench.cycles(300)
    assert bench.monitor.most_reads > 4
    bench.channels["r"].pause = False
    await bench.check_result(LONG)


async def fail_and_recover(bench: Bench, place: str) -> None:
    layer = random.choice([SMALL, LONG])
    bench.load(layer)
    if place == "list":
        addresses = range(bench.list, bench.list + len(layer.descriptor_list))
    else:
        addresses = bench.on_bus(getattr(layer, place))
    address = random.choice([addresses[0], random.choice(addresses), addresses[-1]])
    bench.memory.failing = address
    await bench.start(layer)
    error = "write" if place == "outputs" else "read"
    assert await bench.finish() == (error, address // LINE * LINE)
    # Each byte is as it was or is right, so the failed read has reached no output.
    found = bench.memory.regions[bench.base]
    assert all(new in old for new, *old in zip(found, layer.memory, layer.result()))
    bench.memory.failing = -1
    await bench.run(SMALL)


@cocotb.test()
async def quick_error_responses(dut: Any) -> None:
    bench = await Bench.create(dut)
    for place in ("inputs", "outputs"):
        await fail_and_recover(bench, place)


@cocotb.test()
@cocotb.parametrize(place=["list", "inputs", "weights", "outputs"])
async def decode_and_slave_errors(dut: Any, place: str) -> None:
    bench = await Bench.create(dut)
    await fail_and_recover(bench, place)

    # The slave model knows only SLVERR.
    def with_decode_errors(name: str) -> None:
        send = bench.channels[name].send

        async def edited(response: Any) -> None:
            if getattr(response, f"{name}resp") == AxiResp.SLVERR:
                setattr(response, f"{name}resp", AxiResp.DECERR)
            await send(response)

        bench.channels[name].send = edited

    with_decode_errors("r")
    with_decode_errors("b")
    await fail_and_recover(bench, place)


@cocotb.test()
async def a_list_that_holds_no_descriptor(dut: Any) -> None:
    bench = await Bench.create(dut)
    bench.load(SMALL)
    last = (SMALL.descriptors - 1) * EXPORT.constants["descriptor_bytes"]
    bench.memory.regions[bench.list][last] ^= 1
    await bench.start(SMALL)
    assert await bench.finish() == ("descriptor", bench.list + last)
    await bench.start(replace(SMALL, descriptors=0))
    assert await bench.finish() == ("none", 0)
    await bench.run(SMALL)


@cocotb.test()
async def abort_in_mid_job(dut: Any) -> None:
    bench = await Bench.create(dut)
    for channel in ("ar", "aw", "w"):
        bench.load(SCATTERED)
        await bench.start(SCATTERED)
        await RisingEdge(dut[f"m_axi_{channel}valid"])
        await bench.write("control", CONTROL["abort"])
        assert await bench.finish() == ("aborted", 0)
    await bench.run(SMALL)


@cocotb.test()
async def quick_reset_in_mid_job(dut: Any) -> None:
    bench = await Bench.create(dut)
    for channel in ("ar", "r", "aw", "w", "b"):
        bench.load(LONG)
        await bench.start(LONG)
        await RisingEdge(dut[f"m_axi_{channel}valid"])
        await bench.reset()
        assert await bench.read("status") == 0 and not dut.irq_o.value
        assert await bench.counter("cycles") == 0
        assert not any(name.startswith("m_axi") for name in +bench.monitor.transfers)
    await bench.run(SMALL)


@cocotb.test()
async def quick_registers(dut: Any) -> None:
    bench = await Bench.create(dut)
    for name in ("identity", "version"):
        assert await bench.read(name) == EXPORT.constants[name]
        assert not await bench.try_write(name, 0)
    address_bits = len(dut.m_axi_araddr)
    assert await bench.read("data_bits") == len(dut.m_axi_rdata)
    assert await bench.read("address_bits") == address_bits
    for name, index in EXPORT.section("size_").items():
        assert await bench.read("sizes", 4, index) == EXPORT.architecture[name]
    after_counters = REGISTERS["counters"] + 8 * EXPORT.constants["counter_count"]
    after_sizes = REGISTERS["sizes"] + 4 * EXPORT.constants["size_count"]
    gaps = [REGISTERS["error"] + 4, *range(after_sizes, REGISTERS["counters"], 4)]
    dump = await bench.host.read(0, after_counters)
    assert dump.resp == AxiResp.OKAY
    assert all(dump.data[gap : gap + 4] == bytes(4) for gap in gaps)
    for beyond in (after_counters, 0xFFC):
        assert (await bench.host.read(beyond, 4)).resp == AxiResp.SLVERR
    for unused in (*gaps, after_counters, 0xFFC):
        assert (await bench.host.write(unused, bytes(4))).resp == AxiResp.SLVERR

    # Runs of bytes have strobes and unaligned addresses.
    for name in ("base_low", "list_low"):
        value = bytearray(8)
        for _ in range(8):
            start = random.randrange(8)
            data = random.randbytes(random.randint(1, 8 - start))
            await bench.host.write(REGISTERS[name] + start, data)
            value[start : start + len(data)] = data
            kept = int.from_bytes(value, "little") & (1 << address_bits) - LINE
            assert await bench.read(name, 8) == kept

    bench.load(LONG)
    await bench.start(LONG)
    for name in ("base_low", "list_high", "descriptors", "control"):
        assert not await bench.try_write(name, CONTROL["start"])
    await bench.check_result(LONG)
