"""The gRPC service. Its threads hand the model's work to the main thread.

Libraries that handle signals, draw or use MPI expect to be called from there.
"""

import contextlib
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from . import _process, _system, _wire
from ._engine import Engine, Operation, Task
from ._picks import Picks
from ._points import Points
from ._values import PluginError, Vector, explain

_T = TypeVar("_T")

_KIND_MAP, _KIND_SYSTEM = 1, 4
_POLL_SECONDS = 0.05  # between looks for trouble during a call
_BUSY_SECONDS = 2.0  # that a host waits for the one before it to be gone
_EXIT_SECONDS = 1.0  # that a call may go on once its host has left


@dataclass
class _Session:
    host: str
    ended: threading.Event = field(default_factory=threading.Event)


class Service:
    def __init__(self, engine: Engine, listening: bool) -> None:
        self._engine = engine
        self._listening = listening  # and so outliving each host
        self._memory = _wire.SharedMemory()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._stopped = threading.Event()
        self._admitting = threading.Lock()
        self._session: _Session | None = None
        self._points: Points | None = None
        self._picks = Picks()

    def work(self) -> None:
        """Run the model's calls until the host has gone."""
        while job := self._jobs.get():
            job()
        self._stopped.set()

    def stop_if_unclaimed(self) -> None:
        if self._session is None:
            self._jobs.put(None)

    def configure(self, request: Any, context: Any) -> Iterator[Any]:
        session = _Session(request.host)
        if not self._admit(session):
            yield _wire.ConfigureReply(failure={"message": "it is serving another run"})
            return
        if not context.add_callback(lambda: self._end(session)):
            self._end(session)
        try:
            reply: Any = self._on_main_thread(context, functools.partial(self._configure, request))
        except PluginError as error:
            reply = _wire.ConfigureReply(failure=_failure(error))
        yield reply
        session.ended.wait()

    def _admit(self, session: _Session) -> bool:
        with self._admitting:
            if old := self._session:
                if old.host and old.host == session.host:
                    old.ended.set()
                if not old.ended.wait(_BUSY_SECONDS):
                    return False
            self._session = session
            return True

    def _end(self, session: _Session) -> None:
        session.ended.set()
        if self._engine.broken:
            self._engine.abandon()
        if not self._listening:
            self._jobs.put(None)
            threading.Thread(target=self._insist, daemon=True).start()

    def _insist(self) -> None:
        if not self._stopped.wait(_EXIT_SECONDS):
            self._engine.abandon()

    def _configure(self, request: Any) -> Any:
        self._points = None
        points = Points(self._engine, request.typed_options or request.options or "{}", request.inputs)
        model = self._engine.model
        if not request.counts_steps and any(method.takes_step for method in model.methods.values()):
            raise PluginError("it has a parameter named step, which this trustvar is too old to count")
        self._points, self._picks = points, Picks()
        offered = request.HasField("memory") and not self._listening
        shares_memory = offered and self._memory.reaches(request.memory)
        if request.system_version:
            system = _system.describe(self._engine)
            return _wire.ConfigureReply(
                kind=_KIND_SYSTEM, system=system, accepts_keep_open=True, shares_memory=shares_memory
            )
        return _wire.ConfigureReply(
            kind=_KIND_MAP,
            inputs=model.size("inputs"),
            outputs=model.size("outputs"),
            apply_only=model.apply_only,
            adjoint_only=model.adjoint_only,
            accepts_batches=True,
            accepts_changes=True,
            accepts_forced=True,
            accepts_keep_open=True,
            accepts_picks=True,
            shares_memory=shares_memory,
        )

    def call(self, requests: Iterator[Any], context: Any) -> Iterator[Any]:
        for first in requests:
            try:
                yield from self._answer(first, requests, context)
            except PluginError as error:
                yield _wire.CallReply(failure=_failure(error))
                return
            if not first.task.keep_open:
                return

    def _answer(self, first: Any, requests: Iterator[Any], context: Any) -> Iterator[Any]:
        task, x = first.task, None
        if self._listening or not task.HasField("memory"):
            chunks = (request.data for request in itertools.chain([first], requests))
            x = _wire.join(task.length, chunks, task.keep_open)
        reply, values = self._on_main_thread(context, lambda: self._call(task, x, context))
        rest = _wire.split(values)
        reply.data = next(rest, b"")
        yield reply
        for chunk in rest:
            yield _wire.CallReply(data=chunk)

    def _call(self, task: Any, x: Vector | None, context: Any) -> tuple[Any, Vector]:
        """Return the first message of the reply, and the values that must travel as messages."""
        if self._points is None:
            raise PluginError("it has not been configured")
        room = None
        if x is None:
            x = self._memory.lend(task.memory, task.input_offset, task.length)
            room = self._memory.doubles(task.memory)[task.output_offset // 8 :]
        changes = task.changes or [""] * max(1, task.points)
        wanted, run = _read_task(task), self._points.run
        whole = functools.partial(run, wanted, changes, cancelled=lambda: not context.is_active())
        answer = self._picks.run(wanted, task.pick_gaps, len(changes), x, whole)

        reply, values = _wire.CallReply(), answer.values
        result = reply.result
        result.SetInParent()
        result.length, result.products = values.size, answer.products
        result.omega, result.estimated = answer.omega, answer.estimated
        if room is not None and room.size >= values.size:
            room[: values.size] = values
            result.in_memory, values = True, np.empty(0)
        del x, answer  # so that only the model can still hold what it was lent
        result.keeps_memory = self._memory.is_kept()
        return reply, values

    def _on_main_thread(self, context: Any, function: Callable[[], _T]) -> _T:
        outcomes: queue.SimpleQueue[_T | PluginError] = queue.SimpleQueue()

        def job() -> None:
            if not context.is_active():  # cancelled while it waited, and perhaps overtaken
                return
            try:
                outcomes.put(self._carry_out(function))
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # sys.exit too is the model's failure
                outcomes.put(explain(error))

        self._submit(job)
        while context.is_active():
            with contextlib.suppress(queue.Empty):
                outcome = outcomes.get(timeout=_POLL_SECONDS)
                if isinstance(outcome, PluginError):
                    raise outcome
                return outcome
            if trouble := self._engine.trouble():
                raise trouble
        raise PluginError("the call was cancelled")

    def _submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def _carry_out(self, function: Callable[[], _T]) -> _T:
        try:
            return function()
        finally:
            _process.flush()


def _read_task(task: Any) -> Task:
    if task.operation >= _system.Action.MULTIPLY:
        return _system.Order(action=_system.Action(task.operation), folder=task.folder)
    operation, steps, release = Operation(task.operation), tuple(task.steps), tuple(task.release)
    return Task(operation, steps, task.linearization, release, task.omega, task.forced, task.first_step)


def _failure(error: PluginError) -> dict[str, object]:
    return {"message": str(error), "refused": error.refused}
