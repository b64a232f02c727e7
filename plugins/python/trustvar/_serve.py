"""Listening: on a socket for the host that started us, or on a port with mutual TLS."""

import concurrent.futures
import contextlib
import importlib
import os
import shlex
import sys
import threading
import time
from typing import Any

from . import _process, _system, _wire
from ._engine import Engine
from ._service import Service

grpc = importlib.import_module("grpc")  # which has no type stubs

_CONNECT_SECONDS = 30  # that a plugin waits for its host after the handshake, unless that is alive

_OPTIONS = {
    "grpc.max_receive_message_length": -1,  # options may hold long lists
    "grpc.so_reuseport": 0,  # or a second plugin would share the port in silence
}
_TCP_OPTIONS = {  # to notice a host that has vanished
    "grpc.keepalive_time_ms": 60_000,
    "grpc.keepalive_timeout_ms": 120_000,
    "grpc.http2.max_pings_without_data": 0,
}


def serve(model: object) -> None:
    """Make the program a plugin, and return when the host has finished.

    model is a class, or another callable, that takes the run file's options as keyword
    arguments, or else a finished object. Its methods are

        apply(x)         f(x); for a model, the state one step later; for a covariance C, C x
        tangent(x, dx)   J dx, where J is the Jacobian at x
        adjoint(x, dy)   the transpose of J times dy

    A covariance has only apply. Without tangent, the host takes differences of apply. A method
    that also has a parameter named step is told which step it advances from.

    The methods are called one at a time, on this thread, with one-dimensional float64 arrays
    that are theirs to change or keep. They return anything that NumPy reads as real numbers,
    which is flattened in C order. See also Inexact.

    In a child of multiprocessing, which runs the script again, serve returns at once.
    """
    if not _process.is_helper():
        run(_system.Engine(model))


def run(engine: Engine) -> None:
    address = "" if _process.LAUNCHED else os.environ.get("TRUSTVAR_LISTEN", "")
    if not _process.LAUNCHED and not address:
        _process.refuse(
            f"`{shlex.join(sys.argv)}` is a trustvar plugin, and does nothing on its own.\n"
            "Name it in a run file, and `trustvar run` will start it."
        )
    service = Service(engine, listening=bool(address))
    server = new_server(service, new_pool(), _TCP_OPTIONS if address else {})
    try:
        if address:
            _listen(server, address)
            with contextlib.suppress(KeyboardInterrupt):
                service.work()
        else:
            _meet_host(server)
            threading.Thread(target=_await_host, args=[service], daemon=True).start()
            service.work()
    finally:
        server.stop(None).wait()
    engine.close()


def new_pool() -> concurrent.futures.Executor:
    return concurrent.futures.ThreadPoolExecutor(8)


def new_server(service: Service, pool: concurrent.futures.Executor, options: dict[str, int]) -> Any:
    handlers = {
        "Configure": grpc.unary_stream_rpc_method_handler(
            service.configure, _wire.ConfigureRequest.FromString, _wire.ConfigureReply.SerializeToString
        ),
        "Call": grpc.stream_stream_rpc_method_handler(
            service.call, _wire.CallRequest.FromString, _wire.CallReply.SerializeToString
        ),
    }
    return grpc.server(
        pool,
        handlers=[grpc.method_handlers_generic_handler(f"{_wire.PACKAGE}.Plugin", handlers)],
        options=list((_OPTIONS | options).items()),
    )


def _meet_host(server: Any) -> None:
    if os.name != "posix":
        _process.refuse("On Windows, start a Python plugin yourself, with TRUSTVAR_LISTEN, and attach to it.")
    folder = os.environ.get("PLUGIN_UNIX_SOCKET_DIR", "")
    try:
        os.mkdir(os.path.join(folder, "taken"))
    except OSError as error:
        _process.refuse(
            f"trustvar.serve cannot have the host's socket folder {folder} ({error.strerror}).\n"
            "Only one process may serve: under MPI, call trustvar.mpi.serve instead.\n"
            "It must be on the host's machine, unless the run file's command begins with the launcher "
            "or has the word on-each-rank before the program."
        )
    socket = os.path.join(folder, "socket")
    server.add_insecure_port("unix:" + socket.replace("%", "%25").replace("?", "%3F").replace("#", "%23"))
    server.start()
    _process.shake_hands(socket)


def _await_host(service: Service) -> None:
    """Stop if no host connects. One that has a guard is alive for as long as the socket's folder."""
    while os.environ.get("TRUSTVAR_GUARDED") and os.path.isdir(os.environ["PLUGIN_UNIX_SOCKET_DIR"]):
        time.sleep(_CONNECT_SECONDS)
    time.sleep(_CONNECT_SECONDS)
    service.stop_if_unclaimed()


def _listen(server: Any, address: str) -> None:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        _process.refuse(f"TRUSTVAR_LISTEN must be HOST:PORT, such as 0.0.0.0:7070, but is {address!r}")
    certificate, key, authority = (_pem("TRUSTVAR_" + name) for name in ("CERTIFICATE", "KEY", "CA"))
    credentials = grpc.ssl_server_credentials([(key, certificate)], authority, require_client_auth=True)
    try:
        bound = server.add_secure_port(address, credentials)
    except RuntimeError:
        _process.refuse(
            f"cannot listen on {address}: either the address is taken or not this machine's, "
            "or the key is not the certificate's"
        )
    server.start()
    print(f"listening on {host}:{bound}", file=sys.stderr, flush=True)


def _pem(variable: str) -> bytes:
    path = os.environ.get(variable)
    if not path:
        _process.refuse(f"a plugin listens only with mutual TLS: set {variable} to a PEM file")
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        _process.refuse(f"{variable}: {error}")
    if b"-----BEGIN " not in data:
        _process.refuse(f"{variable}: {path} is not a PEM file")
    return data
