"""What a call can raise or warn of."""

from __future__ import annotations

from ._results import Results


class Error(Exception):
    """Any error of pebblesim. Its text is the command's message."""


class InputError(Error, ValueError):
    """An option, a file or an array is at fault. The command exits with 2."""


class ToolError(Error, RuntimeError):
    """A tool is missing or failed, or a file could not be written. The command exits with 3."""


class MismatchError(Error, AssertionError):
    """A check failed. The command exits with 1.

    `report` says what differs and where. `results` has the whole run, if it gave any.
    """

    def __init__(self, report: str, results: Results | None = None) -> None:
        super().__init__(report)
        self.report = report
        self.results = results


class PebblesimWarning(UserWarning):
    """Something that the command would log as a warning."""
