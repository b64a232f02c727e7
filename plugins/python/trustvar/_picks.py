"""Windows of which the host wants only some outputs, so that the others need not cross to it."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ._engine import Operation, Task
from ._values import Answer, PluginError, Vector


class Picks:
    """Keeps the picks of each linearisation, since a tangent or an adjoint does not repeat them."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[NDArray[np.int64], int]] = {}  # the indices, and the number of outputs

    def run(
        self, task: Task, gaps: Sequence[int], points: int, x: Vector, whole: Callable[[Vector], Answer]
    ) -> Answer:
        """Carry out a task at some points. whole does that with all the outputs."""
        for number in task.release:
            self._held.pop(number, None)
        if task.operation in (Operation.TANGENT, Operation.ADJOINT):
            return self._multiply(task, x, whole)
        outputs = len(task.steps) * (x.size // points // task.input_blocks)
        indices = _indices(gaps, outputs)
        answer = whole(x)
        if task.operation == Operation.LINEARIZE:
            self._held[task.linearization] = indices, outputs
        elif indices.size:
            rows = answer.values.reshape(points, outputs)
            picked = rows[:, indices]
            picked[~np.isfinite(rows).all(axis=1)] = np.nan
            answer.values = picked.reshape(-1)
        return answer

    def _multiply(self, task: Task, x: Vector, whole: Callable[[Vector], Answer]) -> Answer:
        indices, outputs = self._held.get(task.linearization, (None, 0))
        if indices is None or not indices.size:
            return whole(x)
        if task.operation == Operation.ADJOINT:
            spread = np.zeros(outputs)
            spread[indices] = x
            return whole(spread)
        answer = whole(x)
        answer.values = answer.values[indices]
        answer.estimated = answer.estimated or answer.omega > 0  # that omega is of all the outputs
        return answer


def _indices(gaps: Sequence[int], outputs: int) -> NDArray[np.int64]:
    distances = np.fromiter(gaps, np.int64, len(gaps))
    indices: NDArray[np.int64] = np.cumsum(distances) - 1
    wrong = (distances < 1) | (distances > outputs) | (indices >= outputs)
    if wrong.any():
        raise PluginError(
            f"pick {wrong.argmax()} (counting from 0) does not follow the last "
            f"within the window's {outputs} outputs"
        )
    return indices
