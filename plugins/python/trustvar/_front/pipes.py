"""Pipes that carry arrays to and from the command, on Linux.

With vmsplice, a pipe copies an array once. A file takes the time of three or four copies.
"""

import ast
import contextlib
import ctypes
import os
import sys
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T", bound=np.generic)

AVAILABLE = sys.platform == "linux"

_CAPACITY = 1 << 20  # bytes: the most that Linux allows by default
_SMALL = 1 << 20  # bytes, below which a file is as quick


def can_lend(array: NDArray[np.generic]) -> bool:
    """Tell whether an array is worth a pipe, and already lies in memory as the command needs it."""
    return AVAILABLE and array.nbytes >= _SMALL and array.dtype == np.float64 and array.flags.c_contiguous


class Pipes:
    """One pipe in each direction. theirs are the ends to pass to the command, and then to close."""

    def __init__(self) -> None:
        import fcntl  # which Windows lacks

        (their_input, output), (input_, their_output) = os.pipe(), os.pipe()
        self.theirs = their_input, their_output
        self._output, self._input = os.fdopen(output, "wb", 0), os.fdopen(input_, "rb", 0)
        for end in self.theirs:
            with contextlib.suppress(OSError):  # a smaller pipe is only slower
                fcntl.fcntl(end, fcntl.F_SETPIPE_SZ, _CAPACITY)

    def send(self, array: NDArray[np.float64]) -> None:
        """Lend the pipe the array's pages, or where the system refuses that, write them."""
        vmsplice, sent = ctypes.CDLL(None).vmsplice, 0
        with contextlib.suppress(BrokenPipeError):  # the command has gone, and its session will say how
            while sent < array.nbytes:
                pages = (ctypes.c_size_t * 2)(array.ctypes.data + sent, array.nbytes - sent)
                count = vmsplice(self._output.fileno(), pages, ctypes.c_size_t(1), 0)
                sent += count if count > 0 else self._output.write(array.data.cast("B")[sent:])

    def receive(self) -> NDArray[np.float64]:
        """Read an .npy file of the command's. Raise EOFError if it ends early."""
        start = self._fill(np.empty(10, np.uint8)).tobytes()  # the format's name, version and header length
        header = self._fill(np.empty(int.from_bytes(start[-2:], "little"), np.uint8)).tobytes()
        return self._fill(np.empty(ast.literal_eval(header.decode())["shape"], "<f8"))

    def _fill(self, array: NDArray[_T]) -> NDArray[_T]:
        rest = array.reshape(-1).view(np.uint8).data
        while rest:
            if not (count := self._input.readinto(rest)):
                raise EOFError
            rest = rest[count:]
        return array

    def close(self) -> None:
        self._output.close()
        self._input.close()
