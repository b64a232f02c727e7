"""A system: the background, its covariance B, the model and the state, all kept on their ranks.

The operations are described in the protocol, trustvar_plugin_v1.proto.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _engine, _process
from ._model import Model
from ._values import Answer, PluginError, Vector, read

VERSION = 1

# The number of random products in each step of Ruiz's scaling. A step takes the square root of the ratio
# between the units of two correlated variables. The last has several, so that no variable seems far
# smaller than it is by chance.
_EQUILIBRATION = (1, 1, 1, 1, 1, 3)

_BLOCK = 1 << 16  # values, for a sum that needs no whole vector of scratch space


class Action(enum.IntEnum):
    DESCRIBE = 0  # not in the protocol, where it is part of the configuration
    MULTIPLY = 5
    TRY = 6
    MOVE = 7
    DRAW = 8
    WRITE = 9
    AUGMENT = 10


@dataclass(frozen=True)
class Order(_engine.Task):
    """What all the ranks of a system are to do."""

    operation: _engine.Operation = _engine.Operation.APPLY  # not used
    action: Action = Action.DESCRIBE
    folder: str = ""


class Engine(_engine.Engine):
    """An engine that also takes orders. comm is an mpi4py communicator, or None without MPI."""

    def __init__(self, factory: object, comm: Any = None) -> None:
        super().__init__(factory)
        self._ranks = _Alone() if comm is None else _Together(comm)

    def run(self, task: _engine.Task, x: Vector, cancelled: Callable[[], bool]) -> Answer:
        return self.obey(task, x) if isinstance(task, Order) else super().run(task, x, cancelled)

    def obey(self, order: Order, whole: Vector | None) -> Answer:
        """Carry out an order, together with the other ranks. Only rank 0 has the vectors."""
        if order.action == Action.DESCRIBE:
            self._part = _Part(self.model, self._ranks)
        answer = self._part.obey(order, whole)
        _process.flush()
        return answer


def describe(engine: _engine.Engine) -> dict[str, int]:
    """Make a system of an engine that has been configured, and return what the host is told of it."""
    if not isinstance(engine, Engine):
        raise PluginError("a system must be a program of its own, named by the key plugin", refused=True)
    size, ranks, writes = engine.run(Order(), np.empty(0), lambda: False).values
    return {"version": VERSION, "size": int(size), "ranks": int(ranks), "writes": bool(writes)}


class _Alone:
    """The collective operations, for a single process."""

    rank, size = 0, 1

    def share(self, value: Any) -> list[Any]:
        """Return every rank's value, on every rank."""
        return [value]

    def scatter(self, whole: Vector | None, lengths: list[int]) -> Vector:
        return np.array(whole)

    def gather(self, part: Vector, lengths: list[int]) -> Vector:
        return part


class _Together(_Alone):
    def __init__(self, comm: Any) -> None:
        self._comm, self.rank, self.size = comm, comm.rank, comm.size

    def share(self, value: Any) -> list[Any]:
        return list(self._comm.allgather(value))

    def scatter(self, whole: Vector | None, lengths: list[int]) -> Vector:
        part = np.empty(lengths[self.rank])
        self._comm.Scatterv(None if self.rank else [whole, lengths], part)
        return part

    def gather(self, part: Vector, lengths: list[int]) -> Vector:
        whole = np.empty(0 if self.rank else sum(lengths))
        self._comm.Gatherv(part, None if self.rank else [whole, lengths])
        return whole


class _Part:
    """One rank's part of xb, of the base point x, and of the v for which x = xb + Bv.

    The user's methods may change their arguments, keep them, and return the same array again and
    again. So no array is both theirs and kept here.
    """

    def __init__(self, model: Model, ranks: _Alone) -> None:
        self._model, self._ranks = model, ranks
        self._name = type(model.instance).__name__
        for method in ("background", "covariance", "tangent", "adjoint"):
            if not self._has(method):
                raise PluginError(f"{self._name} has no method {method}, which a system needs", refused=True)
        self._omega = 0.0  # the largest error that a method has reported during this order
        self._xb = self._x = self._call("background", None).copy()
        self._v = np.zeros(self._xb.size)
        self._g: Vector | None = None  # which takes the place of v in a product
        self._tried: tuple[Vector, Vector] | None = None  # x and v, if the last order was a TRY
        self._lengths: list[int] = []  # of each rank's observations, from the first TRY on

    def obey(self, order: Order, whole: Vector | None) -> Answer:
        self._omega, action = 0.0, order.action
        if action == Action.MOVE and self._tried:
            (self._x, self._v), self._g, self._tried = self._tried, None, None
            return Answer(np.empty(0))
        self._tried = None
        if action == Action.DESCRIBE:
            return self._describe()
        if action == Action.TRY:
            return self._try(whole)
        if action == Action.AUGMENT:
            self._g = None  # to make room
            self._g = self._combine(whole, self._v)[1]
            return self._sums()
        if action == Action.MULTIPLY and self._g is not None:
            return self._multiply(whole, self._g)
        if action == Action.DRAW:
            return self._draw()
        if action == Action.WRITE and self._has("write"):
            self._model.instance.write(self._x.copy(), order.folder)
            return self._sums()  # which waits for all the ranks
        raise PluginError(f"it cannot do {action.name} now")

    def _has(self, method: str) -> bool:
        return callable(getattr(self._model.instance, method, None))

    def _call(self, method: str, length: int | None, *vectors: Vector, spare: Vector | None = None) -> Vector:
        """Return what a method gives, which may be the user's own array. Only apply may give NaN."""
        name = f"{self._name}.{method}"
        if method in self._model.methods:
            answer = self._model.methods[method](*vectors, step=0, spare=spare)
        else:
            copies = (vector if vector is spare else vector.copy() for vector in vectors)
            answer = read(getattr(self._model.instance, method)(*copies), name)
        values, self._omega = answer.values, max(self._omega, answer.omega)
        if length is not None and values.size != length:
            raise PluginError(f"{name} returned {values.size} values instead of {length}")
        if method != "apply" and not np.isfinite(values).all():
            index = int(np.argmin(np.isfinite(values)))
            raise PluginError(f"{name} returned {values[index]} at index {index}")
        return values

    def _sums(self, *scalars: float) -> Answer:
        """Add up the ranks' scalars, in an order that does not vary from run to run."""
        shared = np.array(self._ranks.share([*scalars, self._omega]))
        omega = float(shared[:, -1].max())
        return Answer(shared[:, :-1].sum(axis=0), omega, estimated=omega > 0)

    def _answer(self, observations: Vector, *scalars: float) -> Answer:
        answer = self._sums(*scalars)
        answer.values = np.concatenate([self._ranks.gather(observations, self._lengths), answer.values])
        return answer

    def _describe(self) -> Answer:
        size, ranks = self._sums(self._xb.size, 1).values
        if not size:
            raise PluginError(f"{self._name}.background returned no values")
        return Answer(np.array([size, ranks, self._has("write")]))

    def _combine(self, coefficients: Vector | None, last: Vector) -> tuple[int, Vector]:
        """Return the number of observations, and w = Jᵀz + c·last."""
        z, told = None, None
        if coefficients is not None:
            z = coefficients[:-1]
            told = z.size, coefficients[-1], z.any()
        m, c, observed = self._ranks.share(told)[0]
        if not observed:
            return m, c * last
        if m != sum(self._lengths):
            raise PluginError(f"it was sent {m} coefficients for {sum(self._lengths)} observations")
        dy = self._ranks.scatter(z, self._lengths)
        adjoint = self._call("adjoint", self._x.size, self._x, dy, spare=dy)
        w = c * last
        w += adjoint
        return m, w

    def _multiply(self, coefficients: Vector | None, g: Vector) -> Answer:
        w = self._combine(coefficients, g)[1]
        bw = self._call("covariance", w.size, w, spare=w).copy()
        del w
        product = float(g @ bw)
        image = self._call("tangent", self._lengths[self._ranks.rank], self._x, bw, spare=bw)
        return self._answer(image, product)

    def _try(self, coefficients: Vector | None) -> Answer:
        m, w = self._combine(coefficients, self._v)
        x = self._call("covariance", w.size, w)
        norm = float(w @ x)
        x = self._xb + x
        blocks = (slice(start, start + _BLOCK) for start in range(0, x.size, _BLOCK))
        terms = sum(float(abs(w[block]) @ (abs(x[block]) + abs(self._xb[block]))) for block in blocks)
        simulated = self._call("apply", self._lengths[self._ranks.rank] if self._lengths else None, x)
        if not self._lengths:
            lengths = self._ranks.share(simulated.size)
            if sum(lengths) != m:
                fault = f"apply gives {sum(lengths)} simulated observations, but the groups have {m} rows"
                by_rank = f"; the ranks give {lengths}" if len(lengths) > 1 else ""
                raise PluginError(f"size mismatch: {fault} in all{by_rank}", refused=True)
            self._lengths = lengths
        self._tried = x, w
        return self._answer(simulated, norm, terms)

    def _draw(self) -> Answer:
        """Give each variable the size of one over its standard deviation, so that units do not matter."""
        n, self._g = self._xb.size, None
        rng, sigma = np.random.default_rng([1, self._ranks.rank]), np.ones(n)

        def random() -> Vector:
            u = rng.uniform(-1, 1, n)
            u += np.copysign(0.5, u)
            u /= np.where(sigma > 0, sigma, np.inf)
            return u

        def size_of_product() -> Vector:
            u = random()
            return abs(self._call("covariance", n, u, spare=u))

        for samples in _EQUILIBRATION:
            sizes = size_of_product()
            for _ in range(1, samples):
                sizes += size_of_product()
            sizes /= samples
            np.sqrt(sigma, out=sigma)
            sigma *= np.sqrt(sizes, out=sizes)
            del sizes
        u, t = random(), random()
        self._v = u
        with_u, with_t = (self._dots(self._call("covariance", n, v), u, t) for v in (u, t))
        return self._sums(with_u[0], with_t[1], with_t[0], with_u[1])

    @staticmethod
    def _dots(product: Vector, u: Vector, t: Vector) -> tuple[float, float]:
        return float(u @ product), float(t @ product)
