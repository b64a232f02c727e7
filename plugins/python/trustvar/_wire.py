"""The protocol's messages, and the two ways in which a vector travels."""

import importlib
import importlib.resources
import mmap
import os
import stat
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from . import _process
from ._values import PluginError, Vector

_process.require_grpc()

PACKAGE = "trustvar.plugin.v1"

_DOUBLE = np.dtype("<f8")
_CHUNK = 2**17 - 2**7  # doubles in a message, which with its framing stays under 1 MiB


def _message_classes(*names: str) -> list[Any]:
    """Build classes from the descriptor, since generated code ties itself to versions of protobuf."""
    descriptors, pools, factory = (
        importlib.import_module("google.protobuf." + name)
        for name in ("descriptor_pb2", "descriptor_pool", "message_factory")
    )
    data = importlib.resources.files("trustvar").joinpath("protocol.binpb").read_bytes()
    pool = pools.DescriptorPool()
    pool.AddSerializedFile(descriptors.FileDescriptorSet.FromString(data).file[0].SerializeToString())
    # GetMessageClass came with protobuf 4.22, and GetPrototype has since gone.
    build = getattr(factory, "GetMessageClass", None) or factory.MessageFactory(pool).GetPrototype
    return [build(pool.FindMessageTypeByName(f"{PACKAGE}.{name}")) for name in names]


ConfigureRequest, ConfigureReply, CallRequest, CallReply = _message_classes(
    "ConfigureRequest", "ConfigureReply", "CallRequest", "CallReply"
)


def join(length: int, chunks: Iterable[bytes], kept_open: bool) -> Vector:
    vector, filled = np.empty(length), 0
    for chunk in chunks:
        part = np.frombuffer(chunk, _DOUBLE)
        if filled + part.size > length:
            raise PluginError(f"a vector of {length} values was announced, but more were sent")
        vector[filled : filled + part.size] = part
        filled += part.size
        if kept_open and filled == length:
            break
    if filled < length:
        raise PluginError(f"a vector of {length} values was announced, but only {filled} were sent")
    return vector


def split(vector: Vector) -> Iterator[bytes]:
    for start in range(0, vector.size, _CHUNK):
        yield vector[start : start + _CHUNK].astype(_DOUBLE, copy=False).tobytes()


class SharedMemory:
    """The host's file that was named last. It is unmapped when its last view is dropped."""

    def __init__(self) -> None:
        self._token: bytes | None = None
        self._doubles: Vector = np.empty(0)
        self._lent: weakref.ref[Vector] | None = None
        self._lends = True

    def doubles(self, memory: Any) -> Vector:
        """Return the whole of the file, or raise OSError if it is not the host's."""
        if memory.token != self._token:
            info = os.stat(memory.path)  # opening a device or a pipe might have effects
            if not stat.S_ISREG(info.st_mode) or info.st_size != memory.size:
                raise OSError(f"{memory.path} is not the host's memory")
            with open(memory.path, "r+b", buffering=0) as file:
                if not memory.token or file.read(len(memory.token)) != memory.token:
                    raise OSError(f"{memory.path} is not the host's memory")
                self._doubles = np.frombuffer(mmap.mmap(file.fileno(), memory.size), _DOUBLE)
            self._token = memory.token
        return self._doubles

    def lend(self, memory: Any, offset: int, length: int) -> Vector:
        """Return a vector of the file for the model, uncopied until the model has kept one."""
        part = self.doubles(memory)[offset // 8 :][:length]
        if not self._lends:
            return part.copy()
        # Views of this array refer to it, whereas views of a slice would refer to the whole.
        vector: Vector = np.frombuffer(part.data, _DOUBLE)
        self._lent = weakref.ref(vector)
        return vector

    def is_kept(self) -> bool:
        """Tell whether the vector just lent is still in use, so that the host must not overwrite it."""
        kept = self._lent is not None and self._lent() is not None
        self._lent, self._lends = None, self._lends and not kept
        return kept

    def reaches(self, memory: Any) -> bool:
        try:
            self.doubles(memory)
        except OSError:
            return False
        return True
