"""The plugin service inside the caller's own process."""

import queue
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from .. import _serve
from .._engine import Engine
from .._service import Service
from .._values import OptionError, PluginError
from .session import Event

_T = TypeVar("_T")


class _Guest(Service):
    """Leaves the model's calls to the thread that waits for the run, and tells it of exceptions."""

    def __init__(
        self, model: object, events: queue.SimpleQueue[Event], note: Callable[[BaseException], None]
    ) -> None:
        super().__init__(Engine(model), listening=True)
        self._events, self._note = events, note

    def _submit(self, job: Callable[[], None]) -> None:
        self._events.put(("job", job))

    def _carry_out(self, function: Callable[[], _T]) -> _T:
        try:
            return function()
        except (OptionError, PluginError):  # which the command's message says better
            raise
        except BaseException as error:
            self._note(error)
            raise


def listen(
    model: object,
    certificate: str,
    key: str,
    events: queue.SimpleQueue[Event],
    note: Callable[[BaseException], None],
) -> tuple[str, Callable[[], None]]:
    """Start a gRPC server, and return its address and the function that stops it."""
    public, private = Path(certificate).read_bytes(), Path(key).read_bytes()
    credentials = _serve.grpc.ssl_server_credentials([(private, public)], public, require_client_auth=True)
    pool = _serve.new_pool()
    server = _serve.new_server(_Guest(model, events, note), pool, {})
    port = server.add_secure_port("127.0.0.1:0", credentials)
    server.start()

    def stop() -> None:
        server.stop(None).wait()
        pool.shutdown(wait=False)

    return f"127.0.0.1:{port}", stop
