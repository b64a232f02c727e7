"""Turning a dictionary of the caller's objects into a run file and its data files."""

import datetime
import json
import math
import numbers
import os
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import labelled, netcdf, pipes
from .callables import Callables, is_operator
from .errors import InputError
from .labelled import is_a

_OPERATOR_KEYS = {"model", "operator", "covariance", "error", "hybrid"}
_BY_NAME = ("parameters", "columns", "variables")  # maps whose keys are the user's own
_LONG = 1000  # numbers in a list, beyond which they travel faster as an array
_NOT_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")  # which JSON leaves unescaped


class Translator:
    """Writes the data files in a folder, and returns text that names them."""

    def __init__(self, folder: str, callables: Callables) -> None:
        self._folder, self._callables = folder, callables
        self._parameters: set[str] = set()
        self.names: dict[str, str] = {}  # for what the command's messages call each file
        self.lent: dict[str, NDArray[np.float64]] = {}  # arrays that the command fetches in place of files

    def run_file(self, problem: Mapping[str, Any]) -> str:
        parameters: Any = problem.get("parameters")
        if isinstance(parameters, Mapping) or is_a(parameters, "pandas", "Series"):
            self._parameters = set(dict(parameters))
        return _yaml(self._value(problem, "", ""))

    def assignment(self, path: str, value: Any) -> str:
        """Return the argument of --set."""
        names = re.findall(r"[A-Za-z_]\w*", path)
        if "options" in names:
            return f"{path}={_yaml(_option(value, path))}"
        *_, parent, key = "", "", *names
        return f"{path}={_yaml(self._value(value, '' if parent in _BY_NAME else key, path))}"

    def _value(self, value: Any, key: str, place: str) -> Any:
        """Translate what a key has, or an item of its list."""
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if value is np.ma.masked or value is getattr(sys.modules.get("pandas"), "NA", None):
            return None
        if (scalar := _scalar(value)) is not None:
            return scalar
        _check_form(value, key, place)
        if labelled.is_labelled(value):
            return self._labelled(value, key, place)
        if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(value):
            path = self._path(".npz", "the sparse matrix")
            sparse.save_npz(
                path, value if value.format in ("csr", "csc") else value.tocoo(), compressed=False
            )
            return _named(path, key)
        if isinstance(value, Mapping):
            return self._map(value, key, place)
        if isinstance(value, list | tuple | range):
            return self._list(value, key, place)
        if hasattr(value, "__array__"):
            return self._array(np.asanyarray(value), key, place)
        if key in _OPERATOR_KEYS and is_operator(value):
            return self._callables.attach(value, place)
        raise InputError(f"{place}: a {type(value).__name__} cannot go here")

    def _map(self, value: Mapping[Any, Any], key: str, place: str) -> dict[str, Any]:
        translated: dict[str, Any] = {}
        for name, item in value.items():
            name, within = str(name), f"{place}.{name}".removeprefix(".")
            if key in _BY_NAME:
                translated[name] = self._value(item, "", within)
            elif name == "python" and key in _OPERATOR_KEYS:
                if taken := {"attach", "tls"} & value.keys():
                    raise InputError(f"{within}: conflicts with {min(taken)}")
                translated = self._callables.attach(item, within) | translated
            elif name == "options":
                translated[name] = _option(item, within)
            else:
                translated[name] = self._value(item, name, within)
        return translated

    def _list(self, items: Any, key: str, place: str) -> Any:
        rows = key == "matrix" and len(items) > 0 and all(isinstance(row, np.ndarray) for row in items)
        if rows or (len(items) > _LONG and all(isinstance(item, numbers.Real) for item in items)):
            try:
                return self._array(np.array(items), key, place)
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
        return [self._value(item, key, f"{place}[{i}]") for i, item in enumerate(items)]

    def _array(self, array: Any, key: str, place: str) -> Any:
        if array.ndim == 0 and not np.ma.is_masked(array):  # type: ignore[no-untyped-call]
            if array.dtype.kind == "O" and hasattr(array[()], "__array__"):
                raise InputError(f"{place}: a {type(array[()]).__name__} cannot go here")
            return self._value(array[()], key, place)
        if key == "select" and array.dtype.kind == "b":
            array = np.flatnonzero(array)
        values, attributes = labelled.encode(array, place)
        if attributes or values.dtype.kind == "S" or key in ("station", "time"):
            variable = netcdf.Variable(tuple(f"dim_{k}" for k in range(values.ndim)), values, attributes)
            return self._dataset({key or "values": variable}, key or "values", "the array", key)
        path = self._path(".npy", "the array")
        if pipes.can_lend(values):
            self.lent[path] = values
        else:
            np.save(path, values)
        return _named(path, key)

    def _labelled(self, value: Any, key: str, place: str) -> Any:
        what = f"the {type(value).__name__}"
        if is_a(value, "pandas", "Series") and self._is_by_name(value, key):
            return self._map(dict(value), "parameters", place)
        if labelled.is_table(value):
            if key == "columns":
                return self._map({name: value[name] for name in value}, key, place)
            if key == "file" or not is_a(value, "pandas", "DataFrame"):
                return self._dataset(labelled.variables(value, place), "", what, key)
        if key in ("matrix", "select") or is_a(value, "pandas", "DataFrame") or value.ndim == 0:
            return self._array(labelled.values_of(value), key, place)
        name = labelled.name_of(value)
        return self._dataset(labelled.variables(value, place), name, what, key)

    def _is_by_name(self, series: Any, key: str) -> bool:
        """Tell whether a Series' index names the parameters, in whatever order."""
        of_state = key in ("state", "initial", "truth", "lower", "upper", "sigma") and bool(self._parameters)
        return key == "parameters" or (of_state and not self._parameters.isdisjoint(series.index))

    def _dataset(self, variables: dict[str, netcdf.Variable], name: str, what: str, key: str) -> Any:
        path = self._path(".nc", what)
        netcdf.write(path, variables)
        return {"file": path, "variable": name} if name and key != "file" else _named(path, key)

    def _path(self, extension: str, what: str) -> str:
        path = os.path.join(self._folder, f"{len(self.names)}{extension}")
        self.names[path] = what
        return path


def _check_form(value: Any, key: str, place: str) -> None:
    """Refuse two slips that the command would describe in terms of YAML, or of files made here."""
    if place == "observations" and (isinstance(value, Mapping) or hasattr(value, "shape")):
        raise InputError(
            'observations: expected a list with a dictionary for each group, as in [{"values": ...}]'
        )
    is_array = hasattr(value, "__array__") or hasattr(value, "tocoo")  # dense or sparse
    if key in _OPERATOR_KEYS and is_array and len(getattr(value, "shape", ())) > 0:
        forms = '{"matrix": array}'
        if key not in ("model", "operator"):
            forms += ', or {"sigma": array} for standard deviations'
        raise InputError(f"{place}: say what the array is, as in {forms}")


def _named(path: str, key: str) -> Any:
    """Refer to a file. In a group that has a file of its own, bare text would name a column."""
    return path if key == "file" else {"file": path}


def _scalar(value: Any) -> bool | int | float | str | None:
    """Return a number, a path, a time or a duration as a run file spells it, or else None."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value.astype("datetime64[us]")))
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return np.format_float_positional(np.timedelta64(value) / np.timedelta64(1, "s"), trim="-") + "s"
    if isinstance(value, datetime.date) or is_a(value, "cftime", "datetime"):
        return str(value.isoformat())
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return None


def _option(value: Any, place: str) -> Any:
    """Translate a plugin's options, which reach it as JSON."""
    if isinstance(value, Mapping):
        return {str(name): _option(item, f"{place}.{name}") for name, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_option(item, place) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place}: an option cannot be {value}, which JSON cannot express")
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if (scalar := _scalar(value)) is None:
        raise InputError(f"{place}: an option cannot be a {type(value).__name__}, which JSON cannot express")
    return scalar


def _yaml(value: Any) -> str:
    """Write JSON that YAML reads alike. The command knows its NaN and Infinity."""
    return _NOT_YAML.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))
