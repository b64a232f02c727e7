"""Calls that have several points, and options that change from point to point."""

import json
from collections.abc import Callable, Sequence

import numpy as np

from ._engine import Engine, Task
from ._values import Answer, PluginError, Vector


class Points:
    """Gives an engine one point at a time, and builds its model again when the options change."""

    def __init__(self, engine: Engine, options: str, inputs: int) -> None:
        self._engine, self._options, self._inputs = engine, options, inputs
        self._changes: str | None = ""  # None while there is no model
        self._build("")
        self._shape = self._measure()

    def run(self, task: Task, changes: Sequence[str], x: Vector, cancelled: Callable[[], bool]) -> Answer:
        """Carry out a task at as many points as there are changes, which lie end to end in x."""
        if len(changes) == 1:
            self._change(changes[0])
            return self._engine.run(task, x, cancelled)
        rows: list[Vector] = []
        for change, point in zip(changes, x.reshape(len(changes), -1), strict=True):
            if cancelled():
                raise PluginError("the call was cancelled")
            self._change(change)
            rows.append(self._engine.run(task, point, cancelled).values.copy())  # it may be a reused buffer
            if rows[-1].size != rows[0].size:
                raise PluginError(f"apply returned {rows[0].size} values, and then {rows[-1].size}")
        return Answer(np.concatenate(rows))

    def _build(self, changes: str) -> None:
        options = json.loads(self._options) | json.loads(changes or "{}")  # anew: a model may alter a list
        self._engine.configure(options, self._inputs)

    def _change(self, changes: str) -> None:
        if changes == self._changes:
            return
        self._changes = None
        self._build(changes)
        if self._measure() != self._shape:
            raise PluginError(f"with the options {changes} it has other methods or other sizes")
        self._changes = changes

    def _measure(self) -> tuple[int, int, list[str]]:
        model = self._engine.model
        return model.size("inputs"), model.size("outputs"), list(model.methods)
