"""The operations of the protocol on one process's vectors, windows included."""

import enum
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from . import _process
from ._model import Model
from ._values import Answer, PluginError, Vector

_MOST_KEPT = 32 << 20  # values of a forward run, which is not kept if it has more


class Operation(enum.IntEnum):
    APPLY = 1
    LINEARIZE = 2
    TANGENT = 3
    ADJOINT = 4


@dataclass(frozen=True)
class Task:
    operation: Operation
    steps: tuple[int, ...] = ()
    linearization: int = 0
    release: tuple[int, ...] = ()
    omega: float = 0.0
    forced: bool = False  # the state is followed by the model's error in each step
    first_step: int = 0  # that the model advances from

    @property
    def input_blocks(self) -> int:
        """The length of the map's input, counted in states."""
        return 1 + self.steps[-1] if self.forced else 1

    @property
    def window(self) -> tuple[int, int, bool]:
        """What decides the model's steps: the first, their number, and whether they have errors."""
        return self.first_step, max(self.steps, default=0), self.forced

    def split(self, x: Vector) -> tuple[Vector, Vector | None]:
        """Return views of the state in an input, and of the errors, a row for each step."""
        if not self.forced:
            return x, None
        blocks = x.reshape(self.input_blocks, x.size // self.input_blocks)
        return blocks[0], blocks[1:]


class Engine:
    """Runs a model in this process. Only trouble and abandon may be called from other threads."""

    model: Model

    # Whether a failure has left the engine unable to go on, or even to close.
    broken = False

    def __init__(self, factory: object) -> None:
        self._factory = factory
        self._points: dict[int, list[Vector]] = {}  # of each linearisation, the state before each step
        # A host linearises where it has just evaluated, so a forward run of the window that was last
        # linearised is kept: its input, and the state before each step. No result depends on that.
        self._linearized: tuple[int, int, bool] | None = None
        self._kept: tuple[Vector, list[Vector]] | None = None
        self._cancelled: Callable[[], bool] = lambda: False

    def configure(self, options: dict[str, Any], inputs: int) -> None:
        self._points.clear()
        self._linearized = self._kept = None
        self.model = Model(self._factory, options)

    def run(self, task: Task, x: Vector, cancelled: Callable[[], bool]) -> Answer:
        """Carry out a task. The model may get x itself, to change or to keep."""
        self._cancelled = cancelled
        for number in task.release:
            self._points.pop(number, None)
        if task.operation == Operation.APPLY:
            if task.steps:
                return self._forecast(task, x)
            return self.model.methods["apply"](x, step=task.first_step, omega=task.omega, spare=x)
        if self.model.apply_only:
            raise PluginError("it has no methods tangent and adjoint")
        if self.model.adjoint_only and task.operation == Operation.TANGENT:
            raise PluginError("it has no method tangent, and needs a host that can do without one")
        if task.operation == Operation.LINEARIZE:
            self._points[task.linearization] = self._trajectory(task, x)
            return Answer(np.empty(0))

        if task.linearization not in self._points:
            raise PluginError(f"it holds no linearisation {task.linearization}")
        points = self._points[task.linearization]
        if not task.steps:
            method = self.model.methods[task.operation.name.lower()]
            return method(points[0], x, step=task.first_step, omega=task.omega, spare=x)
        window = self._tangent if task.operation == Operation.TANGENT else self._adjoint
        # The window's accuracy is divided among its steps.
        return window(task, points, x, task.omega / (1 + task.omega) / max(1, task.steps[-1]))

    def trouble(self) -> PluginError | None:
        """Return a failure elsewhere that will keep the main thread from ever finishing."""
        return None

    def close(self) -> None:
        """End in good order."""

    def abandon(self) -> NoReturn:
        """End the program, whatever the main thread is doing."""
        _process.flush()
        os._exit(1)

    def _anywhere(self, condition: bool) -> bool:
        """Tell whether a condition holds in any part of the state."""
        return condition

    def _step(self, name: str, task: Task, step: int, *vectors: Vector, omega: float = 0.0) -> Answer:
        """Call a method for a step of the task's window, counting from 1."""
        if self._cancelled():
            raise PluginError("the call was cancelled")
        method, n = self.model.methods[name], vectors[0].size
        answer = method(*vectors, step=task.first_step + step - 1, omega=omega)
        if answer.values.size != n:
            raise PluginError(
                f"step {step}: {method.name} returned {answer.values.size} values for a state of {n}"
            )
        return answer

    def _forecast(self, task: Task, given: Vector) -> Answer:
        x, errors = task.split(given)
        last, self._kept = task.steps[-1], None
        keeps = task.window == self._linearized and last > 1 and last * x.size <= _MOST_KEPT
        states, points, done = np.empty((len(task.steps), x.size)), [], 0
        for k, wanted in enumerate(task.steps):
            # A model that has left its domain is not fed the NaN that says so.
            while done < wanted and not self._anywhere(bool(np.isnan(x).any())):
                if keeps:
                    points.append(x.copy())
                done += 1
                x = _plus(self._step("apply", task, done, x).values, errors, done)
            states[k] = x
        if keeps and done == last:
            self._kept = given.copy(), points
        return Answer(states.reshape(-1))

    def _trajectory(self, task: Task, given: Vector) -> list[Vector]:
        """Return the state before each step, from the last forward run if that was the same one."""
        kept = self._kept if task.window == self._linearized else None
        self._linearized, self._kept = task.window, None
        same = kept is not None and np.array_equal(kept[0].view(np.int64), given.view(np.int64))
        if task.steps and not self._anywhere(not same) and kept:
            return kept[1]
        x, errors = task.split(given)
        points = [x.copy()]
        for step in range(1, max(task.steps, default=0)):
            state = self._step("apply", task, step, points[-1]).values
            points.append(_plus(state, errors, step).copy())
        return points

    def _tangent(self, task: Task, points: list[Vector], dx: Vector, omega: float) -> Answer:
        steps, (dx, errors) = task.steps, task.split(dx)
        total, done = Answer(np.empty(len(steps) * dx.size), products=0), 0
        for row, wanted in zip(total.values.reshape(len(steps), dx.size), steps, strict=True):
            for step in range(done, wanted):
                dx = _chain(total, self._step("tangent", task, step + 1, points[step], dx, omega=omega))
                dx = _plus(dx, errors, step + 1)
            row[:], done = dx, wanted
        return total

    def _adjoint(self, task: Task, points: list[Vector], dy: Vector, omega: float) -> Answer:
        steps, n = task.steps, points[0].size
        given = dict(zip(steps, dy.reshape(len(steps), n), strict=True))
        total, dx = Answer(np.empty(task.input_blocks * n), products=0), given[steps[-1]]
        start, errors = task.split(total.values)
        for step in reversed(range(steps[-1])):
            if errors is not None:
                errors[step] = dx
            dx = _chain(total, self._step("adjoint", task, step + 1, points[step], dx, omega=omega))
            if step in given:
                dx = dx + given[step]
        start[:] = dx
        return total


def _plus(state: Vector, errors: Vector | None, step: int) -> Vector:
    """Add the model's error of a step, counting from 1, if it has errors."""
    if errors is not None:
        state = state + errors[step - 1]  # not in place: the array may be the model's
    return state


def _chain(total: Answer, step: Answer) -> Vector:
    """Add a step's error and work to those of its window, and return the step's values."""
    total.omega += step.omega + total.omega * step.omega
    total.products += step.products
    # Later steps may amplify an error more than they do the product, so the sum is no proof.
    total.estimated = total.estimated or step.estimated or (total.omega > 0 and total.products > 1)
    return step.values
