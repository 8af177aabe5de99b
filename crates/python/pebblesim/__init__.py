"""A cycle-level model and the RTL of a communication-optimal CNN accelerator.

Each function is the `pebblesim` command of its name, and its keywords are that command's flags::

    results = pebblesim.sim("vgg16", layer="conv5_1", arch="impl5", dram="ddr3-800")
    results.to_pandas()  # a row for each layer
    results.to_dict()  # what --json prints
"""

from . import _native
from ._commands import cosim, dataflows, infer, plan, report, sim, sweep
from ._errors import Error, InputError, MismatchError, PebblesimWarning, ToolError
from ._golden import GoldenModel, Request
from ._results import Report, Results
from ._workloads import Layer, Workload

__version__ = _native.VERSION
__all__ = [
    "Error",
    "GoldenModel",
    "InputError",
    "Layer",
    "MismatchError",
    "PebblesimWarning",
    "Report",
    "Request",
    "Results",
    "ToolError",
    "Workload",
    "cosim",
    "dataflows",
    "infer",
    "plan",
    "report",
    "sim",
    "sweep",
]
