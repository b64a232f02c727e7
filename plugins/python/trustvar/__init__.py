"""Serve a model, an observation operator or a covariance to trustvar.

    import trustvar

    class Model:
        def __init__(self, **options): ...
        def apply(self, x): ...          # NumPy arrays in, NumPy array out
        def tangent(self, x, dx): ...
        def adjoint(self, x, dy): ...

    trustvar.serve(Model)

from_torch and from_jax supply the derivatives of a function written with those libraries.
For a model that is spread over MPI ranks, see trustvar.mpi.
"""

from . import _process

_process.prepare()  # before the imports whose absence it explains

from ._autodiff import from_jax, from_torch  # noqa: E402
from ._serve import serve  # noqa: E402
from ._values import Inexact, OptionError, Vector  # noqa: E402

__all__ = ["Inexact", "OptionError", "Vector", "from_jax", "from_torch", "serve"]
