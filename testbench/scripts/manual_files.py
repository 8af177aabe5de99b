"""Writes the files that the manual's commands name, into a copy of the checkout."""

import shutil
from pathlib import Path

import numpy
import onnx
import onnxruntime
from onnx import numpy_helper

CLASSIFIER = """
    <ir_version: 10, opset_import: ["": 20]>
    classifier (float[batch, 1, 8, 8] x) => (float[batch, 10] y) {
        sums = Conv (x, filters)
        features = Relu (sums)
        flat = Flatten (features)
        y = MatMul (flat, dense)
    }"""
BENCH = """`timescale 1ns / 1ps
module bench;
  /* verilator lint_off PINMISSING */
  accelerator u_core ();
  bind accelerator pebblesim_checker u_checker (.*);
endmodule
"""


def write_all(folder: Path) -> None:
    random = numpy.random.default_rng(1)
    model = onnx.parser.parse_model(CLASSIFIER)
    for name, shape in [("filters", (4, 1, 3, 3)), ("dense", (144, 10))]:
        weights = random.normal(size=shape).astype(numpy.float32)
        model.graph.initializer.append(numpy_helper.from_array(weights, name))
    onnx.save(model, folder / "model.onnx")

    seen = random.random((100, 1, 8, 8), numpy.float32)
    x = random.random((4, 1, 8, 8), numpy.float32)
    [scores] = onnxruntime.InferenceSession(folder / "model.onnx").run(None, {"x": x})
    arrays = {"x": x, "seen": seen, "unseen": x, "from_pytorch": scores}
    for name, array in (arrays | {"labels": scores.argmax(axis=1)}).items():
        numpy.save(folder / f"{name}.npy", array)

    device = folder / "crates/dram/devices/ddr3-1600.ini"
    shutil.copy(device, folder / "my-dramsim3-config.ini")
    shutil.copy(folder / "testbench/tiny.toml", folder / "mine.toml")
    (folder / "bench.sv").write_text(BENCH, encoding="utf-8")
