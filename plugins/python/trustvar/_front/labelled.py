"""Pandas and xarray objects as NetCDF variables, by the CF conventions.

Neither library is imported here: a caller who has such an object has imported it already.
"""

import datetime
import importlib
import numbers
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import InputError
from .netcdf import Array, Variable

_SINCE = "seconds since 1970-01-01"

# xarray moves these from attrs to encoding.
_LINKS = ("grid_mapping", "bounds", "formula_terms")

# xarray leaves these in attrs but does not apply them, even where they describe packed numbers.
_RANGES = ("valid_range", "valid_min", "valid_max")


def is_a(value: object, module: str, *classes: str) -> bool:
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, name) for name in classes))


def is_table(value: object) -> bool:
    return is_a(value, "pandas", "DataFrame") or is_a(value, "xarray", "Dataset")


def is_labelled(value: object) -> bool:
    return is_table(value) or is_a(value, "pandas", "Series", "Index") or is_a(value, "xarray", "DataArray")


def name_of(array: Any) -> str:
    return "values" if array.name is None or array.name == "" else str(array.name)


def variables(value: Any, place: str) -> dict[str, Variable]:
    """Return those of a table, or an array's own and those of its coordinates."""
    if is_a(value, "xarray", "DataArray"):
        found = _from_xarray(value.coords, value.coords, place)
        name = name_of(value)
        if name in found and value.name in value.dims:  # it is that coordinate, or was computed from it
            found = {}
        return found | _from_xarray({name: value}, value.coords, place)
    if is_a(value, "xarray", "Dataset"):
        return _from_xarray({**value.coords, **value.data_vars}, value.coords, place)
    units = getattr(value, "attrs", {}).get("units")
    if not is_a(value, "pandas", "DataFrame"):
        unit = units.get(value.name) if isinstance(units, Mapping) else units
        return {name_of(value): _column(value, unit, place)}
    columns = [*value.items()]
    for level, label in enumerate(value.index.names):
        if label is not None and label not in value.columns:
            columns.append((label, value.index.get_level_values(level)))
    found = {}
    for label, column in columns:
        if str(label) in found:
            raise InputError(f"{place}: the DataFrame has two columns named {str(label)!r}")
        unit = units.get(label) if isinstance(units, Mapping) else None
        found[str(label)] = _column(column, unit, None)
    return found


def _column(column: Any, unit: object, place: str | None) -> Variable:
    values, attributes = encode(values_of(column), place)
    return Variable(("_row",), values, ({"units": unit} if unit else {}) | attributes)


def _from_xarray(
    arrays: Mapping[Any, Any], coordinates: Mapping[Any, Any], place: str
) -> dict[str, Variable]:
    found = {}
    for name, array in arrays.items():
        attributes = {key: array.encoding[key] for key in _LINKS if key in array.encoding}
        attributes |= {str(key): item for key, item in array.attrs.items() if key not in _RANGES}
        if name not in coordinates and (others := [str(c) for c in array.coords if c not in array.dims]):
            attributes["coordinates"] = " ".join(others)
        values, encoding = encode(array.to_numpy(), place if len(arrays) == 1 else None)
        found[str(name)] = Variable(tuple(map(str, array.dims)), values, attributes | encoding)
    return found


def values_of(value: Any) -> Array:
    """Return the bare values, with None for each of pandas' kinds of missing value that NumPy lacks."""
    if is_a(value, "xarray", "DataArray"):
        return np.asarray(value.to_numpy())
    if getattr(getattr(value, "dtype", None), "tz", None) is not None:
        return np.asarray(value.to_numpy(dtype="datetime64[ns]"))  # in UTC
    values = np.asarray(value.to_numpy())
    if values.dtype.kind == "O":
        values = values.copy()
        values[np.asarray(value.isna())] = None
    return values


def encode(array: Any, place: str | None) -> tuple[Array, dict[str, Any]]:
    """Return an array as numbers or UTF-8, and the attributes that say what those mean.

    What is neither real numbers, times nor text is an error at place. Without one, as for
    a column that the run may never read, it becomes text.
    """
    if isinstance(array, np.ma.MaskedArray):
        plain = array.data.astype(float if array.dtype.kind in "fiub" else object)
        array = np.where(array.mask, np.nan if plain.dtype.kind == "f" else np.array(None), plain)
    array = np.asarray(array)
    kind = array.dtype.kind
    if kind in "iu" and place is None and array.size and max(int(array.max()), -int(array.min())) > 2**53:
        return array.astype("S"), {}  # identifiers, which the command's doubles would round
    if kind in "fiub":
        return (array.astype(float) if array.itemsize > 8 else array), {}
    if kind == "M":
        since = array.astype("datetime64[us]") - np.datetime64(0, "us")
        return np.asarray(since / np.timedelta64(1, "s")), {
            "units": _SINCE,
            "calendar": "proleptic_gregorian",
        }
    if kind == "m":
        return np.asarray(array / np.timedelta64(1, "s")), {"units": "seconds"}
    if kind == "S":
        return array, {}
    if kind not in "OU" and place is not None:
        raise InputError(f"{place}: the values are of dtype {array.dtype}, but must be real numbers")
    values, attributes = _encode_objects(array.ravel().tolist())
    return values.reshape(array.shape), attributes


def _encode_objects(items: list[Any]) -> tuple[Array, dict[str, Any]]:
    items = [None if isinstance(item, float) and item != item else item for item in items]
    given = [item for item in items if item is not None]
    if all(isinstance(item, numbers.Real | np.bool_) for item in given):
        return np.array(items, dtype=float), {}
    if all(is_a(item, "cftime", "datetime") for item in given):
        calendar, seconds = given[0].calendar, np.full(len(items), np.nan)
        counts = importlib.import_module("cftime").date2num(given, _SINCE, calendar)
        seconds[[item is not None for item in items]] = counts
        return seconds, {"units": _SINCE, "calendar": calendar}
    return np.array([_text(item) for item in items], dtype="S"), {}


def _text(item: object) -> bytes:
    if isinstance(item, bytes):
        return item
    text = item.isoformat() if isinstance(item, datetime.date) else "" if item is None else str(item)
    return text.encode(errors="replace")


@dataclass
class Layout:
    """All of a DataArray but its values."""

    name: str
    sizes: dict[Any, int]
    coordinates: dict[Any, Any]
    attributes: dict[Any, Any]


def layout_of(problem: Mapping[str, Any]) -> Layout | None:
    """Return that of the background's state, if it is a DataArray."""
    background = problem.get("background")
    state: Any = background.get("state") if isinstance(background, Mapping) else None
    if not is_a(state, "xarray", "DataArray"):
        return None
    coordinates = {name: coordinate.variable.copy() for name, coordinate in state.coords.items()}
    return Layout(str(state.name or "analysis"), dict(state.sizes), coordinates, dict(state.attrs))
