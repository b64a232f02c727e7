"""One engine on each MPI rank, working in step. Windows and linearisations stay divided."""

import operator
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from . import _process, _system
from ._engine import Operation, Task
from ._values import Answer, PluginError, Vector, explain

_FAILED = 1  # the tag of a follower's last message
_REPORT_SECONDS = 5  # that a follower gives rank 0 to take it


class _Rank(_system.Engine):
    """What all ranks do together. The whole vectors are on rank 0 only."""

    def __init__(self, factory: object, comm: MPI.Comm) -> None:
        super().__init__(factory, comm)
        self._comm = comm
        self._name = MPI.COMM_WORLD.rank  # as the launcher numbers it
        self._inputs: list[int] = []  # the length of each rank's part of x
        self._outputs: list[int] = []  # and of f(x), once that has been seen

    def _configure_together(self, options: dict[str, Any], inputs: int) -> None:
        super().configure(options, inputs)
        n = self.model.size("inputs") or inputs
        mine = n // self._comm.size + (self._comm.rank < n % self._comm.size)
        if local_size := getattr(self.model.instance, "local_size", None):
            mine = operator.index(local_size(n))
        self._inputs, self._outputs = self._comm.allgather(mine), []
        if sum(self._inputs) != n or min(self._inputs) < 0:
            raise PluginError(f"local_size divides a state of {n} values into {self._inputs}")

    def _run_together(self, task: Task, whole: Vector | None) -> Answer:
        if isinstance(task, _system.Order):
            return self.obey(task, whole)
        backward = task.operation == Operation.ADJOINT
        blocks = max(1, len(task.steps))
        given = self._outputs if backward and not task.steps else self._inputs
        x = self._scatter(whole, given, blocks if backward else task.input_blocks)

        # No call is cancelled, since the ranks would not all notice at the same step.
        answer = super().run(task, x, lambda: False)
        if task.operation == Operation.LINEARIZE and not task.steps and not self._outputs:
            value = self.model.methods["apply"](x, step=task.first_step)
            self._outputs = self._comm.allgather(value.values.size)
        _process.flush()

        blocks = task.input_blocks if backward else blocks
        accounts = self._comm.allgather((answer.values.size // blocks, answer.omega, answer.estimated))
        lengths, omegas, estimates = (list(column) for column in zip(*accounts, strict=True))
        if not task.steps and task.operation != Operation.LINEARIZE:
            self._outputs = self._outputs or ([] if backward else lengths)
            if lengths != (due := self._inputs if backward else self._outputs):
                raise PluginError(f"the ranks returned {lengths} values instead of {due}")
        return Answer(
            self._gather(answer.values, lengths, blocks), max(omegas), any(estimates), answer.products
        )

    def _scatter(self, whole: Vector | None, lengths: list[int], blocks: int) -> Vector:
        parts = np.empty((blocks, lengths[self._comm.rank]))
        for k, part in enumerate(parts):
            self._comm.Scatterv(None if whole is None else [whole.reshape(blocks, -1)[k], lengths], part)
        return parts.reshape(-1)

    def _gather(self, parts: Vector, lengths: list[int], blocks: int) -> Vector:
        leading, n = self._comm.rank == 0, lengths[self._comm.rank]
        whole = np.empty((blocks, sum(lengths) if leading else 0))
        for k, block in enumerate(whole):
            self._comm.Gatherv(parts[k * n : (k + 1) * n], [block, lengths] if leading else None)
        return whole.reshape(-1)

    def _anywhere(self, condition: bool) -> bool:
        flag = np.array([condition], dtype=np.intc)
        self._comm.Allreduce(MPI.IN_PLACE, flag, MPI.MAX)
        return bool(flag[0])

    def _blame(self, error: BaseException) -> PluginError:
        cause = explain(error)
        return PluginError(f"on rank {self._name}, {cause}", cause.refused)

    def abandon(self) -> NoReturn:
        _process.flush()
        if not _process.TEAMS:  # a supervisor would report this rank, and have the others ended
            self._comm.Abort(1)
        super().abandon()


class Leader(_Rank):
    """Rank 0. After a failure it takes no more work, since the ranks are then out of step."""

    def __init__(self, factory: object, comm: MPI.Comm) -> None:
        super().__init__(factory, comm)
        self._threads_may_call = MPI.Query_thread() == MPI.THREAD_MULTIPLE
        self._looking = threading.Lock()
        self._failure: PluginError | None = None

    def configure(self, options: dict[str, Any], inputs: int) -> None:
        self._lead((options, inputs), lambda: self._configure_together(options, inputs))

    def run(self, task: Task, x: Vector, cancelled: Callable[[], bool]) -> Answer:
        answer: Answer = self._lead(task, lambda: self._run_together(task, x))
        return answer

    def close(self) -> None:
        if self.broken:
            self.abandon()
        self._lead(None, lambda: None)

    def _lead(self, order: object, own_part: Callable[[], Any]) -> Any:
        if self._failure:
            raise self._failure
        try:
            self._comm.Ibarrier().Wait()
            self._comm.bcast(order)
            return own_part()
        except BaseException as error:
            self.broken, self._failure = True, self._blame(error)
            if isinstance(error, KeyboardInterrupt):
                raise
            raise self._failure from None

    def trouble(self) -> PluginError | None:
        with self._looking:
            if not self._failure and self._threads_may_call and self._comm.iprobe(tag=_FAILED):
                self.broken, self._failure = True, PluginError(*self._comm.recv(tag=_FAILED))
            return self._failure


class Follower(_Rank):
    def follow(self) -> None:
        """Carry out rank 0's orders until it has finished."""
        try:
            while True:
                _doze(self._comm.Ibarrier(), float("inf"))
                order = self._comm.bcast(None)
                if order is None:
                    return
                if isinstance(order, Task):
                    self._run_together(order, None)
                else:
                    self._configure_together(*order)
        except BaseException as error:
            self._report(self._blame(error))

    def _report(self, failure: PluginError) -> NoReturn:
        """Have rank 0 tell the host. Another of its threads does that, while the main one waits for us."""
        _process.flush()
        if _doze(self._comm.issend((str(failure), failure.refused), 0, _FAILED), _REPORT_SECONDS):
            threading.Event().wait()  # for rank 0 to end the job
        print(failure, file=sys.stderr)
        self.abandon()


def _doze(request: MPI.Request, seconds: float) -> bool:
    """Wait for a request. MPI's own wait would spin on a core that the host may need."""
    began = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - began
        if waited > seconds:
            return False
        time.sleep(min(waited / 20, 0.005))
    return True
