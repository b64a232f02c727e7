"""Run trustvar from Python, or serve it a model, an observation operator or a covariance.

    import trustvar

    result = trustvar.run({
        "background": {"state": [1, 2, 3], "covariance": {"sigma": 0.5}},
        "observations": [{"values": [1.4, 2.7], "operator": {"select": [0, 2]}}],
    })
    result.x, result.cost

check and tune take the same argument. A program that a run file names as a plugin calls serve:

    class Model:
        def __init__(self, **options): ...
        def apply(self, x): ...          # NumPy arrays in, NumPy array out
        def tangent(self, x, dx): ...
        def adjoint(self, x, dy): ...

    trustvar.serve(Model)

from_torch and from_jax supply the derivatives of a function written with those libraries.
For a model that is spread over MPI ranks, see trustvar.mpi.
"""

import importlib
import os
from typing import TYPE_CHECKING

from . import _process

_process.prepare()  # before the imports whose absence it explains

from ._autodiff import from_jax, from_torch  # noqa: E402
from ._values import Inexact, OptionError, Vector  # noqa: E402

__all__ = ["Inexact", "OptionError", "Vector", "from_jax", "from_torch", "serve"]

# The copy of the package that the command gives its plugins has no front end.
if os.path.isdir(os.path.join(os.path.dirname(__file__), "_front")):
    __all__ += ["InputError", "Result", "RunError", "RunWarning", "Tuned", "check", "run", "tune"]

if TYPE_CHECKING:
    from ._front import InputError, Result, RunError, RunWarning, Tuned, check, run, tune
    from ._serve import serve
else:

    def __getattr__(name):
        """Import gRPC only for serve, and the front end only for those who use it."""
        if name not in __all__:
            lacking = "; a plugin's copy of the package only serves" if _process.LAUNCHED else ""
            raise AttributeError(f"module 'trustvar' has no attribute {name!r}{lacking}")
        module = importlib.import_module("._serve" if name == "serve" else "._front", __name__)
        globals()[name] = getattr(module, name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
