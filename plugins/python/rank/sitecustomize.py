"""Python imports this at its start on each rank of a plugin, before any of the user's code.

mpi4py calls MPI_Finalize when Python exits. A rank that fails early would wait there for ever,
for ranks that are waiting for it. So a rank that has failed exits without that call.
"""

import atexit
import importlib.machinery
import importlib.util
import os
import sys
from typing import Any, NoReturn

_exit = sys.exit
_status = 0  # of the last call of sys.exit


def _note_exit(status: Any = None, /) -> NoReturn:
    global _status
    _status = status if isinstance(status, int) else int(status is not None)
    _exit(status)


def _skip_finalize() -> None:
    status = _status or int(hasattr(sys, "last_value"))  # which an uncaught exception sets
    if status and "mpi4py.MPI" in sys.modules:
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(status)


def _run_hidden_module() -> None:
    """Run the sitecustomize that this one hides, if the user or the system has one."""
    here = os.path.dirname(__file__)
    spec = importlib.machinery.PathFinder.find_spec(__name__, [path for path in sys.path if path != here])
    if spec and spec.loader:
        sys.modules[__name__] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


sys.exit = _note_exit
atexit.register(_skip_finalize)
_run_hidden_module()
