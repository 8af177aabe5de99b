"""PyTorch modules as workloads. `make python-torch` runs these."""

import runpy
from pathlib import Path

import numpy
import pebblesim
import pytest
import torch

EXAMPLE = Path(__file__).parents[1] / "examples/sweep_front.py"


class Gated(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(5, 4), torch.nn.Dropout())

    def forward(self, x, gate):
        return self.layers(x) * gate


def test_the_example_sweeps_100_architectures_in_under_25_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(EXAMPLE))
    assert len(EXAMPLE.read_text().splitlines()) < 25
    assert len(names["points"]) == 100 > len(names["front"]) > 1
    assert "<svg" in Path("front.svg").read_text()


@pytest.mark.parametrize("is_by_name", [False, True])
def test_infer_gives_a_modules_answers_and_leaves_it_in_training(is_by_name):
    torch.manual_seed(1)
    module, x, gate = Gated(), torch.randn(3, 5), torch.randn(3, 4)
    inputs = {"gate": gate, "x": x} if is_by_name else (x, gate)
    results = pebblesim.infer(module, inputs, expected="onnxruntime", quiet=True)
    assert (
        module.training and module.layers[1].training and results["workload"] == "Gated"
    )
    numpy.testing.assert_allclose(
        results.output, module.eval()(x, gate).detach(), atol=2e-3
    )


def test_a_module_needs_an_example():
    with pytest.raises(pebblesim.InputError, match="needs example_input"):
        pebblesim.plan(Gated())
