"""The caller's functions and objects, as plugins that the command attaches to."""

import importlib
import inspect
import os
from collections.abc import Callable
from typing import Any

from .._autodiff import from_function
from .errors import InputError
from .labelled import is_a
from .session import Session


def is_operator(value: object) -> bool:
    return callable(value) or callable(getattr(value, "apply", None))


def from_callers_code(error: BaseException) -> BaseException:
    """Cut the frames that led from this package to the caller's function out of a traceback."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals.get("__name__", "").startswith("trustvar."):
        trace = trace.tb_next
    return error.with_traceback(trace or error.__traceback__)


class Callables:
    """Those of one run. Each listens on 127.0.0.1, with the session's certificate for mutual TLS."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._stops: list[Callable[[], None]] = []
        self.names: dict[str, str] = {}  # for what the command's messages call each
        self.raised: BaseException | None = None  # the first exception in any of them

    def attach(self, value: Any, place: str) -> dict[str, Any]:
        """Serve a function, a class or an object, and return the keys that attach to it."""
        if is_a(value, "torch.nn", "Module"):  # whose apply is something else
            raise InputError(f"{place}: give a torch.nn.Module as trustvar.from_torch(module)")
        if not is_operator(value):
            kind = type(value).__name__
            raise InputError(f"{place}: expected a function, or an object with apply, but got a {kind}")
        name = getattr(value, "__name__", type(value).__name__)
        if not inspect.isclass(value) and not hasattr(value, "apply"):
            value = from_function(value)
        certificate, key = (os.path.join(self._session.folder, f) for f in ("certificate.pem", "key.pem"))
        listener = importlib.import_module(".listener", __package__)  # only this needs gRPC
        address, stop = listener.listen(value, certificate, key, self._session.events, self._note)
        self._stops.append(stop)
        self.names[f"plugin at {address}"] = f"`{name}`"
        tls = {"certificate": certificate, "key": key, "ca": certificate}
        return {"attach": address, "tls": tls, "max_restarts": 0}

    def _note(self, error: BaseException) -> None:
        if self.raised is None:
            self.raised = error

    def close(self) -> None:
        for stop in self._stops:
            stop()
