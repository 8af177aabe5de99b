"""Exports a network, runs the C runner on the Verilated shell, and checks its answers.

Options that this script does not know go to `pebblesim infer`."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import instructions
import network_models
import numpy
import onnx
import onnxruntime

Arrays = dict[str, Any]
# The seeded models have few layers, so they must do better than a user's network.
SEEDED_DB = 60.0
# Equal terms all round the same way. Whole, this sum has 23 dB.
LONG_SUM_DB = 45.0
USUAL_DB = 30.0
MOST_SHOWN = 10
EXACT = {"to_words", "layer", "from_words"}
# Between the two CPUs, only the functions of the C library differ.
SAME_DB = 100.0


def run(*words: str | Path) -> str:
    ended = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if ended.returncode != 0:
        sys.exit(ended.returncode)
    return ended.stdout


def ratio_db(wanted: Any, found: Any) -> float:
    signal = numpy.square(wanted, dtype=float).sum()
    noise = numpy.square(
        found.reshape(wanted.shape) - wanted.astype(float), dtype=float
    ).sum()
    return float("inf") if noise == 0 else float(10 * numpy.log10(signal / noise))


def exact_session(model: Path) -> Any:
    """It runs QDQ nodes as written, and no int8 kernel saturates on a processor without VNNI."""
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.disable_quant_qdq", "1")
    options.add_session_config_entry("session.x64quantprecision", "1")
    try:
        return onnxruntime.InferenceSession(model, options)
    except onnxruntime.capi.onnxruntime_pybind11_state.NotImplemented:
        # Only the operator form of int8 x int8 lacks such a kernel, and that is exact without it.
        return onnxruntime.InferenceSession(model)


def batches(samples: Path, ports: list[Any], most: int) -> list[Arrays]:
    """The first whole batches. An input that has just one goes into each."""
    loaded = numpy.load(samples)
    is_one = isinstance(loaded, numpy.ndarray)
    arrays = {ports[0]["name"]: loaded} if is_one else dict(loaded)
    cut = {}
    for port in ports:
        values = arrays[port["name"]].astype(port["type"]).ravel()
        size = port["bytes"] // values.itemsize
        values = numpy.resize(values, max(size, len(values) // size * size))
        cut[port["name"]] = values.reshape(-1, *port["shape"])
    count = min(most, max(map(len, cut.values())))
    return [
        {name: own[index % len(own)] for name, own in cut.items()}
        for index in range(count)
    ]


def values_of(ports: list[Any], data: bytes) -> Any:
    """A row of floats for each run, with all its outputs one after another."""
    fields = [
        (f"f{at}", it["type"], (math.prod(it["shape"]),)) for at, it in enumerate(ports)
    ]
    runs = numpy.frombuffer(data, fields)
    return numpy.hstack([runs[name] for name, _, _ in fields], dtype=numpy.float32)


@dataclass
class Bench:
    pebblesim: Path
    run_network: Path
    runs: int
    counts_instructions: bool
    wants_same_outputs: bool
    infer_options: list[str]

    def export(self, model: Path, samples: Path, folder: Path) -> Any:
        """Gives the manifest, and leaves the outputs of `infer` in `infer.npz`."""
        files = [f"--input={samples}", f"--output={folder}/infer.npz"]
        options = [*files, f"--export={folder}", "--quiet", *self.infer_options]
        run(self.pebblesim, "infer", *options, "--", model)
        return json.loads((folder / "manifest.json").read_text())

    def on_the_shell(
        self, folder: Path, feeds: list[Arrays]
    ) -> tuple[bytes, list[list[int]]]:
        """For each run, all its outputs, and its counts."""
        inputs, outputs = folder / "inputs", folder / "outputs"
        inputs.write_bytes(b"".join(it.tobytes() for f in feeds for it in f.values()))
        jobs = [folder / "jobs"] if self.counts_instructions else []
        printed = run(self.run_network, folder / "network.bin", inputs, outputs, *jobs)
        counts = [[int(it) for it in line.split()] for line in printed.splitlines()]
        return outputs.read_bytes(), counts

    def check(self, model: Path, samples: Path, least_db: float) -> bool:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            manifest = self.export(model, samples, folder)
            feeds = batches(samples, manifest["inputs"], self.runs)
            data, counts = self.on_the_shell(folder, feeds)
            inferred = dict(numpy.load(folder / "infer.npz"))
            ports = manifest["outputs"]
            floats = values_of(ports, data)
            stored = [numpy.fromfile(folder / it["file"], it["type"]) for it in ports]
            show_work(model, manifest, counts)
            if self.counts_instructions:
                show_instructions(folder, manifest, floats[0])

        session = exact_session(model)
        wanted = [session.run(None, feed) for feed in feeds]
        ends = numpy.cumsum([len(it) for it in stored])
        operations = {step["operation"] for step in manifest["steps"]}
        has_stage = manifest["architecture"].get("output_stage")
        is_exact = self.wants_same_outputs or (has_stage and operations <= EXACT)
        passed = []
        for index, found in enumerate(numpy.split(floats, ends[:-1], axis=1)):
            port = ports[index]
            ratios = [
                ratio_db(numpy.array([it[index] for it in wanted]), found),
                ratio_db(stored[index], found[0]),
            ]
            print(
                f"  output {port['name']}: {ratios[0]:.1f} dB against ONNX Runtime, and "
                f"{ratios[1]:.1f} dB against {port['file']}"
            )
            passed += [ratio >= least_db for ratio in ratios]
            # With no arithmetic left to the CPU, nothing can round differently.
            if is_exact:
                passed.append(numpy.array_equal(stored[index], found[0]))
            passed.append(show_answer(inferred[port["name"]], found))
        return all(passed)


def show_work(model: Path, manifest: Any, counts: list[list[int]]) -> None:
    cycles, read, written = counts[0]
    jobs = sum(step["operation"] == "layer" for step in manifest["steps"])
    print(
        f"{model.stem} on {manifest['architecture']['name']}: {len(counts)} run(s) of an "
        f"image of {manifest['image']['bytes']:,} bytes\n"
        f"  in each, the accelerator took {cycles:,} cycles in {jobs} job(s), and the CPU "
        f"read {read:,} words and wrote {written:,}"
    )


def show_instructions(folder: Path, manifest: Any, on_the_shell: Any) -> None:
    count, outputs = instructions.count(folder, manifest, folder / "jobs")
    if ratio_db(on_the_shell, values_of(manifest["outputs"], outputs)) < SAME_DB:
        sys.exit("error: the emulated CPU gave other outputs")
    ports = manifest["inputs"] + manifest["outputs"]
    elements = sum(math.prod(port["shape"]) for port in ports)
    print(
        f"  an RV32 with an FPU took {count:,} instructions, which is "
        f"{count / elements:.1f} for each element of the inputs and outputs"
    )


def show_answer(inferred: Any, found: Any) -> bool:
    """Prints the top classes, and tells whether they are those of `infer`. For an output that is
    no list of scores, it prints the first values."""
    while inferred.ndim > 2 and inferred.shape[-1] == 1:
        inferred = inferred[..., 0]
    if inferred.ndim != 2 or inferred.shape[1] < 2:
        print("    it begins", *(f"{it:.4g}" for it in found.ravel()[:MOST_SHOWN]))
        return True
    classes = found.reshape(-1, inferred.shape[1]).argmax(axis=1)[: len(inferred)]
    agree = classes == inferred.argmax(axis=1)[: len(classes)]
    shown = " ".join(map(str, classes[:MOST_SHOWN]))
    print(f"    top class {shown}; {agree.sum()} of {len(agree)} are those of infer")
    return bool(agree.all())


def check_seeded(bench: Bench, name: str, model: Any, feed: Arrays) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        path, samples = Path(folder) / f"{name}.onnx", Path(folder) / "samples.npz"
        onnx.save(model, path)
        numpy.savez(samples, **feed)
        least_db = LONG_SUM_DB if name == "long_sum" else SEEDED_DB
        least_db = USUAL_DB if "int8" in name else least_db
        return bench.check(path, samples, least_db)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--pebblesim", type=Path, required=True)
    parser.add_argument("--run-network", type=Path, required=True)
    parser.add_argument("--model", default="", help="default: a small classifier")
    parser.add_argument("--input", default="", help="its samples, as .npy or .npz")
    parser.add_argument("--runs", type=int, default=5, help="the most batches to run")
    parser.add_argument("--min-snr", type=float, default=USUAL_DB)
    parser.add_argument(
        "--same-outputs", action="store_true", help="as those of infer, to the bit"
    )
    parser.add_argument("--every-operator", action="store_true")
    parser.add_argument("--quantised", action="store_true", help="add int8 models")
    parser.add_argument(
        "--instructions", action=argparse.BooleanOptionalAction, default=True
    )
    parser.add_argument(
        "--without", nargs="+", default=[], help="seeded models to leave out"
    )
    arguments, infer_options = parser.parse_known_args()
    if bool(arguments.model) != bool(arguments.input):
        parser.error("give both MODEL= and INPUT=, or neither")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    onnxruntime.set_default_logger_severity(3)
    bench = Bench(
        arguments.pebblesim,
        arguments.run_network,
        arguments.runs,
        arguments.instructions,
        arguments.same_outputs,
        infer_options,
    )
    if arguments.model:
        files = Path(arguments.model), Path(arguments.input)
        passed = [bench.check(*files, arguments.min_snr)]
    else:
        cases = [it for it in network_models.cases() if it[0] not in arguments.without]
        chosen = cases if arguments.every_operator else cases[:1]
        chosen += network_models.quantised_cases() if arguments.quantised else []
        passed = [check_seeded(bench, *case) for case in chosen]
    print("PASS" if all(passed) else "FAIL")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
