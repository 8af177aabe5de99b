"""What a call returns."""

from __future__ import annotations

import csv
import html
import io
import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

# The columns that hold users' text, which must never be read as a number or as missing.
TEXT_COLUMNS = ("name", "layer", "architecture", "dram")


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """The results of one call, in each form that the command gives.

    An item is a field of the JSON, as in `results["total"]["cycles"]`.
    """

    _json: str
    _csv: str
    _text: str
    _failure: str
    outputs: dict[str, NDArray[Any]] = field(default_factory=dict)
    """By name, the outputs of `infer`, or the one of a layer that ran on your own tensors."""

    @property
    def output(self) -> NDArray[Any] | None:
        """The first of `outputs`, or None if the call kept none."""
        return next(iter(self.outputs.values()), None)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        fields: dict[str, Any] = json.loads(self._json)
        return fields

    def to_json(self) -> str:
        """What `--json` prints, as text."""
        return self._json

    def to_csv(self) -> str:
        """What `--csv` writes."""
        return self._csv

    def to_pandas(self) -> pandas.DataFrame:
        """The columns of `--csv`, with a row for each layer, or for each point of a sweep."""
        import pandas

        return pandas.read_csv(
            io.StringIO(self._csv),
            converters=dict.fromkeys(TEXT_COLUMNS, _native.original_text),
            keep_default_na=False,
            na_values=[""],
        )

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def __repr__(self) -> str:
        return (self._text or self._csv).rstrip()

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            texts = (html.escape(_native.original_text(cell)) for cell in cells)
            return (
                "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"
            )

        header, *rows = csv.reader(io.StringIO(self._csv, newline=""))
        body = "".join(row(cells, "td") for cells in rows)
        return f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Report:
    """One HTML page of tables and plots."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        page = html.escape(self.html)
        return f'<iframe srcdoc="{page}" width="100%" height="800"></iframe>'
