"""What a run or a tuning returns. Each holds all its data, and no file or process."""

import contextlib
import functools
import html
import importlib
import io
import json
import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _process
from .._values import Vector
from .errors import RunError
from .labelled import Layout

_TEXT_COLUMNS = ("group", "left_out", "station", "status")
_TIME_COLUMNS = ("time", "start_time", "end_time")
_ON_REQUEST = ("analysis_error", "averaging_kernel")  # true or false in diagnostics


class _Document:
    """result.json, whose fields are attributes, and the summary that the command would print."""

    converged: bool
    warnings: list[str]

    def __init__(self, folder: str, summary: str, reword: Callable[[str], str]) -> None:
        self.json: dict[str, Any] = json.loads(Path(folder, "result.json").read_bytes())
        self.json["warnings"] = [reword(warning) for warning in self.json["warnings"]]
        if "error" in self.json:
            self.json["error"] = reword(self.json["error"])
        self.summary = summary.rstrip()

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = vars(self).get("json", {})  # which an object being unpickled lacks
        return fields

    def __getattr__(self, name: str) -> Any:
        fields = self._fields()
        if name not in fields:
            raise AttributeError(f"this result has no {name!r}; {self._instead(name)}")
        return fields[name]

    def _instead(self, name: str) -> str:
        """Say what to do about an attribute that is not there."""
        return "it has " + ", ".join(known for known in dir(self) if not known.startswith("_"))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._fields()})

    def __repr__(self) -> str:
        return self.summary


class Tuned(_Document):
    """What tune found. tuned maps keys to values, as the argument set of run takes them."""

    __module__ = "trustvar"

    tuned: dict[str, float]
    standard_errors: dict[str, float | None]


class Result(_Document):
    """What run found.

    Every field of result.json is an attribute, and so is each array that the run wrote, such as
    analysis_error for analysis_error.npy. json and arrays hold them all, also where two share a name.
    """

    __module__ = "trustvar"

    status: str
    cost: float

    def __init__(
        self,
        folder: str,
        summary: str,
        reword: Callable[[str], str],
        layout: Layout | None,
        piped: dict[str, NDArray[np.float64]],
    ) -> None:
        super().__init__(folder, summary, reword)
        self.arrays: dict[str, NDArray[np.float64]] = {}
        self._files: dict[str, bytes] = {}  # parsed when they are asked for
        for name in self.json["files"]:
            if name.endswith(".npy"):
                array = piped[name] if name in piped else np.load(os.path.join(folder, name))
                self.arrays[name.removesuffix(".npy")] = array
            elif name != "result.json":
                self._files[name] = Path(folder, name).read_bytes()
        self._layout = layout

    def _fields(self) -> dict[str, Any]:
        arrays: dict[str, Any] = vars(self).get("arrays", {})
        # A field with an array's name only says how that was found, but background holds its costs.
        return super()._fields() | {name: array for name, array in arrays.items() if name != "background"}

    def _instead(self, name: str) -> str:
        if name in _ON_REQUEST:
            return f'ask for it in the problem, with "diagnostics": {{"{name}": True}}'
        return super()._instead(name)

    @property
    def x(self) -> Vector:
        """The minimiser: the state or the parameters, as one vector."""
        if "solution" not in self.arrays:
            raise RunError(
                "a system keeps its state on its ranks; give output, and its write method saves it there"
            )
        return self.arrays["solution"]

    @property
    def groups(self) -> list[dict[str, Any]]:
        """The counts, costs and departures of each group: the field observations of result.json."""
        groups: list[dict[str, Any]] = self.json["observations"]
        return groups

    @functools.cached_property
    def analysis(self) -> Any:
        """An xarray.Dataset: analysis.nc for a grid, and otherwise x with the background's labels."""
        xarray, layout = _optional("xarray"), self._layout
        if "analysis.nc" in self._files:
            with tempfile.TemporaryDirectory(prefix="trustvar-") as folder:  # any engine can read a file
                path = Path(folder, "analysis.nc")
                path.write_bytes(self._files["analysis.nc"])
                dataset = xarray.load_dataset(path)
            if layout is None or "cycles" in self.json:
                return dataset
            # The file has a time axis for a single time too, so that files can be joined.
            return dataset.squeeze([d for d, n in dataset.sizes.items() if n == 1 and d not in layout.sizes])
        if layout is None or math.prod(layout.sizes.values()) != self.x.size:
            fit = np.array_equal(list(self.parameters.values()), self.x)  # and not a model's options
            names = {"state": list(self.parameters)} if fit else {}
            layout = Layout("analysis", {"state": self.x.size}, names, {})
        dimensions, shape = tuple(layout.sizes), tuple(layout.sizes.values())
        fields = {layout.name: (dimensions, self.x.reshape(shape), layout.attributes)}
        if (error := self.arrays.get("analysis_error")) is not None:
            units = {key: value for key, value in layout.attributes.items() if key == "units"}
            fields["error"] = dimensions, error.reshape(shape), units
        return xarray.Dataset(fields, layout.coordinates)

    @functools.cached_property
    def observations(self) -> Any:
        """A pandas.DataFrame with a row for each observation read: observations.csv."""
        return _table(self._files["observations.csv"])

    @functools.cached_property
    def cycle_table(self) -> Any:
        """A pandas.DataFrame with a row for each cycle: cycles.csv. It is None without cycles."""
        return _table(self._files["cycles.csv"]) if "cycles.csv" in self._files else None

    @property
    def report(self) -> str | None:
        """The page of plots, as HTML, or None if the run was to make none."""
        return self._files["report.html"].decode() if "report.html" in self._files else None

    def _repr_html_(self) -> str:
        if self.report is None:
            return f"<pre>{html.escape(self.summary)}</pre>"
        # An empty sandbox allows no script, and gives the page an origin of its own.
        return (
            f'<iframe sandbox="" title="trustvar report" srcdoc="{html.escape(self.report)}" '
            'style="width: 100%; height: 720px; border: 0; resize: vertical"></iframe>'
        )


def _optional(name: str) -> Any:
    _process.require({name: name})
    return importlib.import_module(name)


def _table(text: bytes) -> Any:
    pandas = _optional("pandas")
    words = _TEXT_COLUMNS + _TIME_COLUMNS
    columns = text[: text.index(b"\n")].decode().split(",")
    table = pandas.read_csv(
        io.BytesIO(text),
        dtype={name: str for name in columns if name in words},
        keep_default_na=False,  # a station may be called NA
        na_values={name: [""] for name in columns if name not in _TEXT_COLUMNS},
        float_precision="round_trip",
    )
    for name in columns:
        if name in _TEXT_COLUMNS:  # without the mark that guards against spreadsheets
            table[name] = table[name].str.replace(r"^'(?=\s*[-=+@])", "", regex=True)
        elif name in _TIME_COLUMNS:
            with contextlib.suppress(ValueError):  # a model's calendar may have 30 February
                table[name] = pandas.to_datetime(table[name], utc=True).dt.tz_localize(None)
    return table
