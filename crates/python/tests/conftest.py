import json
import subprocess
import sys
from pathlib import Path

import numpy
import onnx
import pytest

REPOSITORY = Path(__file__).parents[3]
COMMAND = Path(sys.executable).with_name("pebblesim")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny.toml").write_bytes((REPOSITORY / "testbench/tiny.toml").read_bytes())
    Path("layers.csv").write_bytes(
        (REPOSITORY / "testbench/soc/layers.csv").read_bytes()
    )


@pytest.fixture
def command():
    def run(arguments):
        return subprocess.run(
            [COMMAND, *arguments.split()], capture_output=True, text=True, check=False
        )

    return run


@pytest.fixture
def json_of(command):
    return lambda arguments: json.loads(command(f"{arguments} --json").stdout)


@pytest.fixture
def model():
    """It is also in model.onnx, with three samples in x.npy."""
    model = onnx.parser.parse_model("""
        <ir_version: 10, opset_import: ["": 17]>
        net (float[1, 3] x) => (float[1, 2] y) <float[3, 2] w = {1, -2, 0.5, 3, 2, 1}> {
            sums = MatMul (x, w)
            y = Relu (sums)
        }""")
    onnx.save(model, "model.onnx")
    numpy.save("x.npy", numpy.arange(9, dtype="float32").reshape(3, 3) - 2)
    return model
