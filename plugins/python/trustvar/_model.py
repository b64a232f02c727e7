"""Builds the user's object from its options, and calls its methods on copies of the vectors."""

import inspect
import numbers
from collections.abc import Callable
from typing import Any

from ._values import Answer, OptionError, PluginError, Vector, read

_ARGUMENTS = {"apply": "x", "tangent": "x, dx", "adjoint": "x, dy"}


class Method:
    """One of apply, tangent and adjoint."""

    def __init__(self, model: object, name: str) -> None:
        self.name = f"{type(model).__name__}.{name}"
        self._usage = f"{name}(self, {_ARGUMENTS[name]})"
        self._function = getattr(model, name)
        self._takes_omega = "omega" in (parameters_of(self._function) or {})
        self.takes_step = takes_step(self._function, vectors=1 if name == "apply" else 2)

    def __call__(
        self, *vectors: Vector, step: int, omega: float = 0.0, spare: Vector | None = None
    ) -> Answer:
        # The model may change its arguments, keep them or return them, so it gets copies
        # of all but the one that the caller can spare.
        copies = [vector if vector is spare else vector.copy() for vector in vectors]
        keywords = {"omega": omega} if self._takes_omega else {}
        if self.takes_step:
            keywords["step"] = step
        try:
            returned = self._function(*copies, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # raised inside the method
                raise
            raise PluginError(f"{error}; the method must be {self._usage}") from None
        return read(returned, self.name)


class Model:
    def __init__(self, factory: object, options: dict[str, Any]) -> None:
        if callable(factory) and (inspect.isclass(factory) or not hasattr(factory, "apply")):
            _check_options(factory, options)
            self.instance = factory(**options)
        elif options:
            raise OptionError(
                f'unknown option "{next(iter(options))}"; it takes none, because serve was given an object. '
                f"Give it the class: serve({type(factory).__name__})"
            )
        else:
            self.instance = factory

        name = type(self.instance).__name__
        has = {m: callable(getattr(self.instance, m, None)) for m in _ARGUMENTS}
        if not has["apply"]:
            raise PluginError(f"{name} has no method apply")
        if has["tangent"] and not has["adjoint"]:
            raise PluginError(f"{name} has a method tangent, so it needs a method adjoint too")
        self.apply_only = not has["adjoint"]
        self.adjoint_only = has["adjoint"] and not has["tangent"]
        self.methods = {method: Method(self.instance, method) for method in has if has[method]}

    def size(self, name: str) -> int:
        """Return the attribute inputs or outputs, or 0 if the model leaves it to the host."""
        value = getattr(self.instance, name, 0)
        return int(value) if isinstance(value, numbers.Integral) else 0


def takes_step(function: Callable[..., object], vectors: int) -> bool:
    """Tell whether a function has a parameter for the step, after those for its vectors.

    One with a default such as 0.1 is the author's own, and is left alone.
    """
    parameters = parameters_of(function) or {}
    step = parameters.get("step")
    if step is None or step.kind not in (step.POSITIONAL_OR_KEYWORD, step.KEYWORD_ONLY):
        return False
    if step.kind == step.POSITIONAL_OR_KEYWORD and "step" in list(parameters)[:vectors]:
        return False
    default = step.default
    return default is step.empty or default is None or (type(default) is int and default == 0)


def parameters_of(function: Callable[..., object]) -> dict[str, inspect.Parameter] | None:
    try:
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # compiled code may have no signature
        return None


def _check_options(factory: Callable[..., object], options: dict[str, Any]) -> None:
    parameters = parameters_of(factory)
    if parameters is None:
        return
    named = {n: p for n, p in parameters.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
    for name in options:
        if name not in named and not takes_any:
            raise OptionError(f'unknown option "{name}"; it takes {", ".join(named) or "none"}')
    for name, parameter in named.items():
        if name not in options and parameter.default is parameter.empty:
            raise OptionError(
                f'it needs the option "{name}"; add that under options. '
                "A plain function takes the state first, and then its options"
            )
