"""What a model's methods return and raise, and how that is read."""

import os
import traceback
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Inexact:
    """A product, with the relative error omega that it has.

    A method that has a parameter named omega is told the error that it may make, and
    returns this to say what it made. Set estimated to False only if omega is a proved bound.
    """

    values: ArrayLike
    omega: float
    estimated: bool = True


class OptionError(ValueError):
    """Raised by a model's __init__ to blame the run file: no traceback, and exit code 2."""


class PluginError(Exception):
    """A failure whose text says everything."""

    def __init__(self, message: str, refused: bool = False) -> None:
        super().__init__(message)
        self.refused = refused


@dataclass
class Answer:
    """A vector, and an account of the products that made it."""

    values: Vector
    omega: float = 0.0
    estimated: bool = False
    products: int = 1


def read(returned: Any, method: str) -> Answer:
    """Interpret what a method returned. The values may still be the model's own array."""
    omega, estimated = 0.0, False
    if isinstance(returned, Inexact):
        returned, omega, estimated = returned.values, float(returned.omega), bool(returned.estimated)
        if not omega >= 0:
            raise PluginError(f"{method} returned an omega of {omega}")
    if returned is None:
        raise PluginError(f"{method} returned None; it must return an array, even if it works in place")
    if isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[0]) > np.ndim(returned[1]):
        raise PluginError(f"{method} returned a pair; to report an accuracy, return trustvar.Inexact")
    try:
        array = np.asanyarray(returned)
    except (TypeError, ValueError) as error:
        raise PluginError(
            f"{method} returned a {type(returned).__name__} that is no array: {error}"
        ) from None
    if array.dtype.kind not in "fiub":
        raise PluginError(f"{method} returned values of dtype {array.dtype}; it must return real numbers")
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        rounding = float(np.finfo(array.dtype).eps) / 2
        if omega < rounding:
            omega, estimated = rounding, True
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(array), np.nan, array.data)  # type: ignore[no-untyped-call]
    return Answer(np.ascontiguousarray(array, dtype=np.float64).reshape(-1), omega, estimated)


_LONGEST = 16_000  # characters of a message


def explain(error: BaseException) -> PluginError:
    """Describe an exception for the user, with the frames of the user's code."""
    if isinstance(error, PluginError):
        return error
    if isinstance(error, OptionError):
        text = str(error)
    else:
        frames, here = error.__traceback__, os.path.dirname(__file__)
        while frames and frames.tb_next and os.path.dirname(frames.tb_frame.f_code.co_filename) == here:
            frames = frames.tb_next
        lines = "".join(traceback.format_exception(type(error), error, frames)).splitlines()
        text = "\n    ".join([f"it raised {type(error).__name__}", *lines])
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST // 2]} [...] {text[-_LONGEST // 2 :]}"
    return PluginError(text.encode(errors="backslashreplace").decode(), isinstance(error, OptionError))
