"""Errors, warnings, signals, threads and pickles."""

import logging
import os
import pickle
import pty
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy
import pebblesim
import pytest
from pebblesim import Layer

ENDLESS = "import pebblesim; pebblesim.sim('vgg16', layer='conv3_2', batch=60, dram_gbps=0.01, trace='t.csv', cycles='0..9')"


def test_bad_input_raises_the_commands_message(command):
    with pytest.raises(pebblesim.InputError) as raised:
        pebblesim.plan("vgg16", layer="conv9")
    assert command("plan vgg16 --layer conv9").stderr == f"error: {raised.value}\n"
    for keywords, message in [
        ({"frac_bits": 99}, "must be a number from 0 to 15"),
        ({"arch": {"base": "impl1", "lreg": 3}}, "^custom.toml.*unknown key `lreg`"),
        ({"input": numpy.zeros(7)}, r"^input.npy: the shape is \(7,\)"),
        ({"input": object()}, "input is no array of numbers"),
        ({"layer": "--help"}, "--help"),
    ]:
        with pytest.raises(ValueError, match=message):
            pebblesim.sim([Layer("a", 1, 1, 1)], **keywords)
    with pytest.raises(TypeError, match="unexpected keyword argument 'rtl'"):
        pebblesim.sim(rtl="rtl")
    with pytest.raises(pebblesim.InputError, match="missing field"):
        pebblesim.plan([{"name": "a"}])


def test_a_mismatch_carries_its_report_and_a_command_that_repeats_it(command):
    with pytest.raises(pebblesim.MismatchError) as raised:
        pebblesim.cosim(
            [Layer("a", 4, 4, 9)], arch="tiny.toml", inject="lreg:0,0,1,0@99"
        )
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.report.startswith("mismatch at cycle 99 of a on tiny: LReg differs")
    assert error.results["layers"][0]["mismatch"]["cycle"] == 99
    rerun = shlex.split(error.report.partition("rerun  ")[2].splitlines()[0])
    assert "mismatch at cycle 99" in command(" ".join(rerun[1:])).stdout


def test_a_warning_points_at_the_call_and_nothing_is_left_behind(
    capfd, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    handler, threads = signal.getsignal(signal.SIGINT), threading.active_count()
    with pytest.warns(pebblesim.PebblesimWarning, match="only one of") as caught:
        results = pebblesim.sim([Layer("a", 1, 1, 1)], input=numpy.ones(1))
    assert caught[0].filename == __file__
    assert numpy.array_equal(pickle.loads(pickle.dumps(results)).output, results.output)
    assert capfd.readouterr() == ("", "") and "PASS" in repr(results)
    assert (signal.getsignal(signal.SIGINT), threading.active_count()) == (
        handler,
        threads,
    )
    assert not logging.getLogger("pebblesim").handlers and not list(
        tmp_path.glob("pebblesim-*")
    )


def test_other_threads_go_on_and_can_interrupt_a_run():
    def interrupt():
        while not list(Path().glob("*.partial")):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    # A shell starts a background job with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        # After a plain string is interrupted, Python would end itself by the signal.
        exec(compile(ENDLESS, "endless", "exec"))  # noqa: S102
    while list(Path().glob("*.partial")):
        time.sleep(0.01)


def test_a_long_run_shows_its_progress_on_a_terminal():
    screen, terminal = pty.openpty()
    code = f"import termios; termios.tcsetwinsize(2, (24, 80)); {ENDLESS}"
    child = subprocess.Popen([sys.executable, "-c", code], stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"left" not in shown:
        shown += os.read(screen, 999)
    child.kill()
    child.wait()
    assert b"sim:" in shown


def test_the_optional_packages_are_not_imported():
    code = "import pebblesim, sys; pebblesim.plan(); print({'pandas', 'onnx', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_quiet_call_still_warns():
    with pytest.warns(pebblesim.PebblesimWarning, match="only one of"):
        pebblesim.sim([Layer("a", 1, 1, 1)], input=numpy.ones(1), quiet=True)


def test_numpys_flags_are_flags():
    for flag in (numpy.True_, numpy.False_):
        results = pebblesim.sim([Layer("a", 1, 1, 1)], dram_jitter=flag, output=flag)
        assert (
            results["settings"]["dram_jitter"] == flag == (results.output is not None)
        )


def test_a_pickled_workload_outlives_the_one_that_it_was_made_from(model):
    for source, macs in [
        ([Layer.matmul("p", 2, 3, 4)], 24),
        (model, 6),
        ("model.onnx", 6),
    ]:
        stored = pickle.dumps(pebblesim.Workload(source))
        assert pebblesim.plan(pickle.loads(stored))["total"]["macs"] == macs


def test_running_out_of_memory_raises_an_error_and_leaves_python_alive():
    code = """
import resource, numpy, onnx, pebblesim
model = onnx.parser.parse_model('''<ir_version: 10, opset_import: ["": 17]>
    net (float[1, 1] x) => (y) <float[1, 1] w = {1}, int64[2] s = {30000, 30000}> {
        a = MatMul (x, w)
        y = Expand (a, s)
    }''')
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
try:
    pebblesim.infer(model, numpy.ones((1, 1), "float32"))
except pebblesim.InputError as error:
    print(error)
"""
    assert "MiB are free" in subprocess.check_output(
        [sys.executable, "-c", code], text=True
    )
