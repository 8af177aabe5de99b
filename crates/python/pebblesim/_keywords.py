"""The keywords of each call. `pebblesim COMMAND --help` describes the flag behind each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

File = str | PathLike[str]
Architecture = File | Mapping[str, Any]
Names = str | Iterable[str]
# A file, or anything that NumPy takes for an array. For `infer`, also a dict of either by name.
Tensor = Any


class Common(TypedDict, total=False):
    batch: int | None
    jobs: int | None
    quiet: bool


class WorkloadKeywords(Common, total=False):
    layer: Names | None
    input_shape: str | Sequence[int] | Mapping[str, Sequence[int]] | None
    example_input: Any


class Hardware(TypedDict, total=False):
    objective: Literal["balanced", "dram", "time", "energy"]
    tiling: str | Sequence[int] | None
    layout: str | None
    clock_mhz: float
    dram: File
    dram_gbps: float | None
    dram_latency: int | None
    dram_jitter: bool
    energy: File | None
    dram_energy: Literal["table", "currents"]


class Data(TypedDict, total=False):
    seed: int
    frac_bits: int
    saturating: bool


class Rtl(TypedDict, total=False):
    rtl: File | None
    check: Literal["cycles", "outputs"] | None
    tolerance: int | Literal["any"] | None
    plusarg: Names | Mapping[str, object] | None
    compare_all: bool
    traces: File


class OneTable(TypedDict, total=False):
    arch: Architecture
    csv: File | None


class Plan(WorkloadKeywords, Hardware, OneTable, total=False):
    pass


class Sim(Plan, Data, total=False):
    input: Tensor
    weights: Tensor
    output: File | bool | None
    portable: bool
    trace: File | None
    trace_pe: tuple[int, int] | Iterable[tuple[int, int]] | None
    timeline: File | None
    dramsim3: File | None
    ramulator: File | None
    cycles: str | range | None
    memories: File | None
    memories_at: int | None


class Cosim(Sim, Rtl, total=False):
    waves: File | None
    pieces: int | str
    inject: Names | None


class Infer(Common, Hardware, OneTable, Rtl, total=False):
    example_input: Any
    output: File | Mapping[str, File] | None
    labels: Tensor
    expected: Tensor | Literal["onnxruntime"]
    min_snr: float | None
    seed: int
    calibration: File | None
    save_calibration: File | None
    headroom: float | None
    export: File | None
    force: bool
    cosim: bool
    html: File | None


class Sweep(Plan, Data, total=False):
    pass


class Dataflows(WorkloadKeywords, OneTable, total=False):
    memory_kib: float | None


class Report(WorkloadKeywords, Hardware, Data, total=False):
    arch: Architecture | Iterable[Architecture]
    html: File | None
