"""Models made of a function, whose derivatives may come from PyTorch or JAX."""

import importlib
import inspect
from collections.abc import Callable
from typing import Any, ClassVar

from . import _process
from ._model import parameters_of, takes_step
from ._values import PluginError, Vector


def from_torch(f: Callable[..., Any]) -> type:
    """Return a class for serve, whose apply is f and whose derivatives come from autograd.

    f takes x, a one-dimensional float64 tensor on the CPU, and returns a tensor of any shape.
    Its other parameters are the run file's options, but for one named step, which is told
    the step that f advances from. It may be a torch.nn.Module.
    """
    _process.require({"torch": "torch"})
    torch = importlib.import_module("torch")
    return _bind(_Torch, torch, f, f.forward if isinstance(f, torch.nn.Module) else f)


def from_jax(f: Callable[..., Any]) -> type:
    """Be from_torch for a function of JAX arrays. It turns on JAX's double precision.

    This has not been tested with JAX itself. It calls only jax.jvp and jax.vjp, as documented.
    """
    jax = importlib.import_module("jax")
    jax.config.update("jax_enable_x64", True)
    return _bind(_Jax, jax, f, f)


def from_function(f: Callable[..., Any]) -> type:
    """Be from_torch for a function of NumPy arrays, which has no derivatives."""
    return _bind(_Plain, None, f, f)


class _Function:
    """A function with its options. _bind makes a subclass for each function."""

    library: ClassVar[Any]
    function: ClassVar[Any]
    takes_step: ClassVar[bool]

    def __init__(self, /, **options: Any) -> None:
        self._options = options

    def _call(self, x: Any, step: int) -> Any:
        return type(self).function(x, **self._options, **({"step": step} if self.takes_step else {}))


def _bind(base: type[_Function], library: Any, f: Any, declared: Callable[..., Any]) -> type:
    """Make the class for f, with the signature that says which options it takes."""
    if not callable(f):
        raise TypeError(f"a function is needed, not a {type(f).__name__}")
    stepped = takes_step(declared, vectors=1)
    members = {"library": library, "function": staticmethod(f), "takes_step": stepped}
    if (parameters := parameters_of(declared)) is not None:
        options = [p for p in list(parameters.values())[1:] if not (stepped and p.name == "step")]
        members["__signature__"] = inspect.Signature(options)
    return type(getattr(f, "__name__", type(f).__name__), (base,), members)


class _Plain(_Function):
    def apply(self, x: Vector, step: int = 0) -> Any:
        return self._call(x, step)


class _Torch(_Function):
    def apply(self, x: Vector, step: int = 0) -> Any:
        with self.library.no_grad():
            return _array(self._at(step)(self.library.tensor(x)))

    def tangent(self, x: Vector, dx: Vector, step: int = 0) -> Any:
        # This differentiates the adjoint, which more of PyTorch's operations allow than forward mode.
        torch = self.library
        return _array(torch.autograd.functional.jvp(self._at(step), torch.tensor(x), torch.tensor(dx))[1])

    def adjoint(self, x: Vector, dy: Vector, step: int = 0) -> Any:
        torch = self.library
        return _array(torch.autograd.functional.vjp(self._at(step), torch.tensor(x), torch.tensor(dy))[1])

    def _at(self, step: int) -> Callable[[Any], Any]:
        def flattened(x: Any) -> Any:
            y = self._call(x.clone(), step)  # autograd lets f change a copy in place, but not x itself
            if not isinstance(y, self.library.Tensor):
                raise PluginError(f"{type(self).__name__} returned a {type(y).__name__}, not a tensor")
            return y.reshape(-1)

        return flattened


def _array(tensor: Any) -> Any:
    return tensor.detach().cpu().numpy()


class _Jax(_Function):
    def apply(self, x: Vector, step: int = 0) -> Any:
        return self._at(step)(self.library.numpy.array(x))

    def tangent(self, x: Vector, dx: Vector, step: int = 0) -> Any:
        jax = self.library
        return jax.jvp(self._at(step), (jax.numpy.array(x),), (jax.numpy.array(dx),))[1]

    def adjoint(self, x: Vector, dy: Vector, step: int = 0) -> Any:
        jax = self.library
        y, pull_back = jax.vjp(self._at(step), jax.numpy.array(x))
        return pull_back(jax.numpy.array(dy, dtype=y.dtype))[0]

    def _at(self, step: int) -> Callable[[Any], Any]:
        return lambda x: self._call(x, step).reshape(-1)
