"""The plugin as a process: what it needs installed, its output, and its end."""

import contextlib
import ctypes
import faulthandler
import importlib
import inspect
import os
import sys
from types import TracebackType
from typing import NoReturn

# Whether a host started this program, as opposed to a person.
LAUNCHED = os.environ.get("TRUSTVAR_PLUGIN") == "operator"

# Into how many teams the ranks divide. It is 0 unless a supervisor watches this process as a rank.
TEAMS = int(os.environ.get("TRUSTVAR_TEAMS") or 0) if LAUNCHED else 0

# A copy of standard output, in case the model redirects that to quieten a library.
_to_host = os.dup(1) if LAUNCHED else 1

_libc = ctypes.CDLL(None) if os.name == "posix" else None


def prepare() -> None:
    if LAUNCHED or os.environ.get("TRUSTVAR_LISTEN"):
        require_grpc()
        _abort_mpi_on_exception()
        _keep_last_words()
    else:
        require({"numpy": "numpy"})


def require_grpc() -> None:
    # A model's children never use gRPC, whose fork handlers would only get in their way.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    require({"numpy": "numpy", "grpc": "grpcio", "google.protobuf": "protobuf"})


def require(packages: dict[str, str]) -> None:
    """Import modules, or say how to install the packages that hold them."""
    missing = []
    for module, package in packages.items():
        try:
            importlib.import_module(module)
        except ModuleNotFoundError:
            missing.append(package)
    if missing:
        raise ModuleNotFoundError(
            f"trustvar needs {', '.join(missing)}, which {sys.executable} lacks. Either\n"
            f"  run `{sys.executable} -m pip install {' '.join(missing)}`, or on Debian and Ubuntu\n"
            f"  run `apt install {' '.join('python3-' + name for name in missing)}`"
            " and use /usr/bin/python3."
        )


def _abort_mpi_on_exception() -> None:
    """A rank that raised would otherwise wait in MPI_Finalize for ranks that wait for it."""
    report = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, frames: TracebackType | None) -> None:
        report(kind, error, frames)
        if "mpi4py.MPI" in sys.modules:
            importlib.import_module("mpi4py.run").set_abort_status(1)

    sys.excepthook = hook


def _keep_last_words() -> None:
    """Have a crash in compiled code lose no prints, and say where it happened."""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # sys.stdout may be anything
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")  # type: ignore[attr-defined]
    if not faulthandler.is_enabled():
        faulthandler.enable(2, all_threads=False)


def is_helper() -> bool:
    """Tell whether the script is being run again by a child of multiprocessing, for its definitions."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != "__mp_main__":
        frame = frame.f_back
    return frame is not None


def flush() -> None:
    """Write out what Python and C have buffered."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    if _libc is not None:
        _libc.fflush(None)


def shake_hands(socket: str) -> None:
    flush()
    os.write(_to_host, b"1|1|unix|" + os.fsencode(socket) + b"|grpc\n")


def refuse(message: str) -> NoReturn:
    """End a program that was started in a way that cannot work."""
    print(message, file=sys.stderr, flush=True)
    if "mpi4py.MPI" in sys.modules:
        importlib.import_module("mpi4py.run").set_abort_status(2)
    sys.exit(2)
