"""Writing NetCDF's CDF-5, which carries names, units, times and text to the command unchanged.

A DataFrame must travel without xarray, SciPy or libnetcdf, so no library does this.
The format is in the NetCDF Users Guide, "File Format Specifications".
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12  # the tags of the header's lists
_TYPES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6, "u1": 7, "i8": 10, "u8": 11}
_BLOCK = 1 << 16  # values that are made big-endian at a time, to stay in the cache


@dataclass
class Variable:
    dimensions: tuple[str, ...]
    values: Array  # numbers, or bytes
    attributes: dict[str, Any]


def write(path: str, variables: Mapping[str, Variable]) -> None:
    stored = {name: _storable(v) for name, v in variables.items()}
    sizes = {d: n for v in stored.values() for d, n in zip(v.dimensions, v.values.shape, strict=True)}
    ids = {dimension: k for k, dimension in enumerate(sizes)}
    header = b"CDF\x05" + _count(0) + _list(_DIMENSIONS, [_name(d) + _count(n) for d, n in sizes.items()])
    header += _list(_ATTRIBUTES, [])
    entries = [
        _name(name)
        + b"".join(map(_count, [len(v.dimensions), *(ids[d] for d in v.dimensions)]))
        + _attributes(v.attributes)
        + _type(v.values)
        + _count(_padded(v.values.nbytes))
        for name, v in stored.items()
    ]
    begin = len(header) + len(_list(_VARIABLES, entries)) + 8 * len(entries)
    for k, v in enumerate(stored.values()):
        entries[k] += _count(begin)
        begin += _padded(v.values.nbytes)
    with open(path, "wb") as file:
        file.write(header + _list(_VARIABLES, entries))
        for v in stored.values():
            flat = v.values.reshape(-1)
            for start in range(0, flat.size, _BLOCK):
                file.write(_bytes(flat[start : start + _BLOCK]))
            file.write(bytes(-flat.nbytes % 4))


def _storable(v: Variable) -> Variable:
    values = v.values
    if values.dtype.kind == "S":
        width = max(values.itemsize, 1)
        characters = np.ascontiguousarray(values, f"S{width}").view("S1").reshape(*values.shape, width)
        return Variable((*v.dimensions, f"_string{width}"), characters, v.attributes)
    if "_Unsigned" not in v.attributes:  # which needs the stored width
        values = _widened(values)
    return Variable(v.dimensions, values, v.attributes)


def _widened(values: Array) -> Array:
    """Narrow integers have default fills, such as -32767, that would be taken for missing values."""
    code = values.dtype.str[1:]
    if code in ("f4", "f8", "i8", "u8"):
        return values
    return values.astype(float if values.dtype.kind == "f" else np.int64)


def _attributes(attributes: Mapping[str, Any]) -> bytes:
    """Leave out those that NetCDF cannot hold, such as a dictionary, since no run reads them."""
    entries = []
    for name, value in attributes.items():
        if isinstance(value, str):
            array = np.frombuffer(value.encode(errors="replace"), "S1")
        else:
            items = value if isinstance(value, list | tuple) else [value]
            if not all(isinstance(item, int | float | np.generic | np.ndarray) for item in items):
                continue
            array = np.concatenate([np.ravel(item) for item in items] or [np.empty(0)])
            if array.dtype.kind not in "fiub":
                continue
            array = array if array.dtype.str[1:] in _TYPES else _widened(array)
        entries.append(_name(name) + _type(array) + _count(array.size) + _pad(_bytes(array)))
    return _list(_ATTRIBUTES, entries)


def _bytes(values: Array) -> bytes:
    return values.astype(values.dtype.newbyteorder(">"), copy=False).tobytes()


def _type(values: Array) -> bytes:
    return struct.pack(">i", _TYPES[values.dtype.str[1:]])


def _list(tag: int, entries: list[bytes]) -> bytes:
    return struct.pack(">i", tag if entries else 0) + _count(len(entries)) + b"".join(entries)


def _name(name: str) -> bytes:
    text = name.encode(errors="replace")
    return _count(len(text)) + _pad(text)


def _count(n: int) -> bytes:
    return struct.pack(">q", n)


def _pad(data: bytes) -> bytes:
    return data.ljust(_padded(len(data)), b"\0")


def _padded(size: int) -> int:
    return size + -size % 4
