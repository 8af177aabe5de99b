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
    assert len(names["results"]["points"]) == 100 > len(names["results"]["front"]) > 1
    assert "<svg" in Path("front.html").read_text()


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


class Mixing(torch.nn.Module):
    """Its first axis is a sequence, in which each step sees those before it."""

    def __init__(self):
        super().__init__()
        self.linear = torch.nn.Linear(5, 4)

    def forward(self, x):
        return self.linear(x).cumsum(0)


class WithSettings(Gated):
    def forward(self, x, gain, mask=None, is_negated=False):
        return {"y": self.layers(-x if is_negated else x) * gain, "mask": mask}


class OfADict(Gated):
    def forward(self, batch):
        return self.layers(batch["x"]) * batch["gate"]


class Branching(Gated):
    def forward(self, x):
        return self.layers(x) if x.sum().item() > 0 else x


def assert_answers(results, wanted):
    wanted = wanted.detach().numpy()
    assert results.output.shape == wanted.shape
    numpy.testing.assert_allclose(results.output, wanted, atol=2e-3 * abs(wanted).max())
    assert results["inference"]["outputs"][0]["expected"]["worst_snr_db"] > 50


def test_a_sequence_is_exported_whole_and_a_batch_by_the_sample():
    torch.manual_seed(1)
    module, x = Mixing(), torch.randn(6, 5)
    for example in (None, x[:1]):
        results = pebblesim.infer(module, x, example_input=example)
        assert_answers(results, module(x))
        assert results["inference"]["turns"] == 1
    assert pebblesim.infer(module.linear, x)["inference"]["turns"] == 6


def test_an_export_that_differs_from_its_module_fails():
    torch.manual_seed(1)
    module, x = torch.nn.Linear(5, 4), torch.randn(2, 5)
    exported = pebblesim.Workload(module, example_input=x[:1])
    torch.nn.init.zeros_(module.weight)
    with pytest.raises(pebblesim.MismatchError, match="against the expected output"):
        pebblesim.infer(exported, x)


def test_arguments_may_be_whatever_pytorch_can_export():
    torch.manual_seed(1)
    x, gate = torch.randn(3, 5), torch.randn(3, 4)
    module = WithSettings().eval()
    wanted = module(x, 2.5, None, True)["y"]
    assert_answers(pebblesim.infer(module, (x, 2.5, None, True)), wanted)
    named = {"x": x, "gain": 2.5, "is_negated": True}
    assert_answers(pebblesim.infer(module, named), wanted)
    module, batch = OfADict().eval(), {"x": x, "gate": gate}
    assert_answers(pebblesim.infer(module, batch), module(batch))


def test_an_input_may_lack_a_batch_or_be_float64():
    torch.manual_seed(1)
    for module, x in [
        (torch.nn.Conv2d(3, 4, 3), torch.randn(3, 6, 6)),
        (torch.nn.Linear(64, 64), torch.randn(64)),
    ]:
        assert_answers(pebblesim.infer(module, x), module(x))
    x = torch.randn(2, 64)
    assert_answers(pebblesim.infer(module, x.double().numpy()), module(x))
    assert_answers(pebblesim.infer(module.double(), x), module(x.double()))


def test_a_causal_language_model_runs():
    import transformers

    torch.manual_seed(1)
    sizes = {"vocab_size": 50, "n_embd": 16, "n_layer": 1, "n_head": 2}
    module = transformers.GPT2LMHeadModel(transformers.GPT2Config(**sizes)).eval()
    tokens = torch.randint(50, (2, 7))
    assert_answers(pebblesim.infer(module, tokens), module(tokens).logits)


def test_what_pytorch_cannot_do_is_an_input_error_with_its_cause():
    with pytest.raises(pebblesim.InputError, match="cannot run Linear.*shapes"):
        pebblesim.infer(torch.nn.Linear(5, 4), torch.ones(2, 3))
    with pytest.raises(pebblesim.InputError, match="cannot export Branching"):
        pebblesim.plan(Branching(), example_input=torch.ones(2, 5))


def test_sim_does_not_run_a_modules_input_on_other_weights():
    with pytest.raises(pebblesim.InputError, match="`infer` runs the trained network"):
        pebblesim.sim(torch.nn.Conv2d(3, 4, 3), input=torch.ones(1, 3, 6, 6))


def test_a_module_that_works_in_place_leaves_its_input_alone():
    torch.manual_seed(1)
    layers = torch.nn.LeakyReLU(0.2, inplace=True), torch.nn.Linear(8, 8)
    module, x = torch.nn.Sequential(*layers), torch.randn(6, 8)
    given = x.clone()
    results = pebblesim.infer(module, given, quiet=True)
    assert torch.equal(given, x)
    numpy.testing.assert_allclose(results.output, module(x).detach(), atol=1e-3)
