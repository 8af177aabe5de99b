"""Exports a network, runs the C runner on the Verilated shell, and checks its answers.

Options that this script does not know go to `pebblesim infer`."""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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


def run(*words: str | Path) -> str:
    ended = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if ended.returncode != 0:
        sys.exit(ended.returncode)
    return ended.stdout


def ratio_db(wanted: Any, found: Any) -> float:
    signal = numpy.square(wanted, dtype=float).sum()
    noise = numpy.square(found.reshape(wanted.shape) - wanted, dtype=float).sum()
    return float("inf") if noise == 0 else float(10 * numpy.log10(signal / noise))


def batches(samples: Path, ports: list[Any], most: int) -> list[Arrays]:
    """The first whole batches. An input that has just one goes into each."""
    loaded = numpy.load(samples)
    is_one = isinstance(loaded, numpy.ndarray)
    arrays = {ports[0]["name"]: loaded} if is_one else dict(loaded)
    cut = {}
    for port in ports:
        floats = arrays[port["name"]].astype("<f4").ravel()
        size = port["bytes"] // floats.itemsize
        floats = numpy.resize(floats, max(size, len(floats) // size * size))
        cut[port["name"]] = floats.reshape(-1, *port["shape"])
    count = min(most, max(map(len, cut.values())))
    return [
        {name: own[index % len(own)] for name, own in cut.items()}
        for index in range(count)
    ]


@dataclass
class Bench:
    pebblesim: Path
    run_network: Path
    runs: int
    infer_options: list[str]

    def export(self, model: Path, samples: Path, folder: Path) -> Any:
        """Gives the manifest, and leaves the outputs of `infer` in `infer.npz`."""
        files = [f"--input={samples}", f"--output={folder}/infer.npz"]
        options = [*files, f"--export={folder}", "--quiet", *self.infer_options]
        run(self.pebblesim, "infer", *options, "--", model)
        return json.loads((folder / "manifest.json").read_text())

    def on_the_shell(
        self, folder: Path, feeds: list[Arrays]
    ) -> tuple[Any, list[list[int]]]:
        """For each run, the floats of all its outputs, and its counts."""
        inputs, outputs = folder / "inputs", folder / "outputs"
        inputs.write_bytes(b"".join(it.tobytes() for f in feeds for it in f.values()))
        printed = run(self.run_network, folder / "network.bin", inputs, outputs)
        counts = [[int(it) for it in line.split()] for line in printed.splitlines()]
        return numpy.fromfile(outputs, "<f4").reshape(len(feeds), -1), counts

    def check(self, model: Path, samples: Path, least_db: float) -> bool:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            manifest = self.export(model, samples, folder)
            feeds = batches(samples, manifest["inputs"], self.runs)
            floats, counts = self.on_the_shell(folder, feeds)
            inferred = dict(numpy.load(folder / "infer.npz"))
            ports = manifest["outputs"]
            stored = [numpy.fromfile(folder / port["file"], "<f4") for port in ports]

        cycles, read, written = counts[0]
        print(
            f"{model.stem} on {manifest['architecture']['name']}: {len(feeds)} run(s) of an "
            f"image of {manifest['image']['bytes']:,} bytes\n"
            f"  in each, the accelerator took {cycles:,} cycles, and the CPU read {read:,} "
            f"words and wrote {written:,}"
        )
        session = onnxruntime.InferenceSession(model)
        wanted = [session.run(None, feed) for feed in feeds]
        ends = numpy.cumsum([len(it) for it in stored])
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
            passed.append(show_answer(inferred[port["name"]], found))
        return all(passed)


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
        return bench.check(path, samples, least_db)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--pebblesim", type=Path, required=True)
    parser.add_argument("--run-network", type=Path, required=True)
    parser.add_argument("--model", default="", help="default: a small classifier")
    parser.add_argument("--input", default="", help="its samples, as .npy or .npz")
    parser.add_argument("--runs", type=int, default=5, help="the most batches to run")
    parser.add_argument("--min-snr", type=float, default=USUAL_DB)
    parser.add_argument("--every-operator", action="store_true")
    parser.add_argument("--without", default="", help="a seeded model to leave out")
    arguments, infer_options = parser.parse_known_args()
    if bool(arguments.model) != bool(arguments.input):
        parser.error("give both MODEL= and INPUT=, or neither")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    onnxruntime.set_default_logger_severity(3)
    bench = Bench(
        arguments.pebblesim, arguments.run_network, arguments.runs, infer_options
    )
    if arguments.model:
        files = Path(arguments.model), Path(arguments.input)
        passed = [bench.check(*files, arguments.min_snr)]
    else:
        cases = [it for it in network_models.cases() if it[0] != arguments.without]
        chosen = cases if arguments.every_operator else cases[:1]
        passed = [check_seeded(bench, *case) for case in chosen]
    print("PASS" if all(passed) else "FAIL")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
