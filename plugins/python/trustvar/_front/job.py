"""One request to the command, from the caller's objects to the command's answer."""

import contextlib
import os
import re
import shutil
import sys
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import session
from .callables import Callables, from_callers_code
from .errors import InputError, RunError, RunWarning
from .labelled import Layout, layout_of
from .result import Result
from .runfile import Translator

Problem: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]

_BAD_INPUT = 2  # an exit code
_QUIET_SECONDS = 1.0  # before progress that was not asked for is shown


@dataclass
class End:
    code: int
    error: str
    summary: str
    written: bool


class Job:
    """Holds a session, the files that stand for the caller's arrays, and the servers of its functions."""

    def __init__(self, problem: Problem, changes: Mapping[str, Any] | None, progress: bool | None) -> None:
        if not isinstance(problem, Mapping | str | os.PathLike):
            raise InputError(
                f"a problem is a dictionary or a run file's path, not a {type(problem).__name__}"
            )
        if changes is not None and not isinstance(changes, Mapping):
            raise InputError('set takes a dictionary, as in set={"solver.tolerance": 1e-4}')
        self._problem, self._changes = problem, changes or {}
        self._progress = _Progress(progress)
        self._between_requests = True
        self._scratch = ""
        self.layout: Layout | None = None
        self.arrays: dict[str, NDArray[np.float64]] = {}  # results that came by pipe, by their files' names

    def __enter__(self) -> "Job":
        self._session = session.acquire()
        self._folder = os.path.join(self._session.folder, "job")
        self._run_file = os.path.join(self._folder, "trustvar.run")
        self._callables = Callables(self._session)
        self._translator = Translator(self._folder, self._callables)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        reusable = self._between_requests and (kind is None or issubclass(kind, Exception))
        with contextlib.ExitStack() as last:
            if reusable:
                last.callback(self._session.release)
                last.callback(shutil.rmtree, self._folder, ignore_errors=True)
            last.callback(self._callables.close)
            if not reusable:
                self._session.close()  # first, so that the run ends as interrupted and not as failed

    def scratch(self) -> str:
        """Return an empty folder for the results, which lasts as long as the job."""
        self._scratch = os.path.join(self._folder, "results")
        os.makedirs(self._scratch)
        return self._scratch

    def do(self, command: str, **flags: Any) -> End:
        """Have the command carried out, and meanwhile run the caller's functions on this thread."""
        request = self._request() | flags | {"command": command}
        self._between_requests = False
        self._session.send(request)
        while True:
            kind, content = self._session.next(self._progress.show)
            if kind == "job":
                content()
            elif kind == "fetch":
                self._session.send_array(self._translator.lent[content])
            elif kind == "array" and (array := self._session.receive_array()) is not None:
                self.arrays[content] = array
            elif kind == "progress":
                self._progress.add(content)
            elif kind == "warning":
                warnings.warn(self.reword(content), RunWarning, stacklevel=3)
            elif kind == "end":
                self._between_requests = True
                error, summary = self.reword(content["error"]), self.reword(content["summary"])
                return End(content["code"], error, summary, content["written"])
            self._progress.show()

    def _request(self) -> dict[str, Any]:
        os.makedirs(self._folder, exist_ok=True)
        here, translator = os.getcwd(), self._translator
        if isinstance(self._problem, Mapping):
            folder = os.path.join(here, self._problem.get("folder") or "")
            file, text = self._run_file, translator.run_file({**self._problem, "folder": folder})
            with open(file, "w", encoding="utf-8") as out:
                out.write(text)
            if not any(key in ("background", "background.state") for key in self._changes):
                self.layout = layout_of(self._problem)
        else:
            file = os.fspath(self._problem)
        changes = [translator.assignment(key, value) for key, value in self._changes.items()]
        lent = {path: array.shape for path, array in translator.lent.items()}
        return {"directory": here, "file": file, "set": changes, "lent": lent}

    def conclude(self, end: End, result: Result | None = None) -> None:
        """Raise whatever went wrong."""
        if self._callables.raised is not None:
            raise from_callers_code(self._callables.raised)
        if end.code == _BAD_INPUT:
            raise InputError(end.error)
        if end.code:
            error = RunError(end.error)
            error.result = result
            raise error

    def reword(self, text: str) -> str:
        """Put a message in the caller's terms, without the files and ports that it never saw."""
        if not text:
            return text
        if isinstance(self._problem, Mapping):
            text = re.sub(re.escape(self._run_file) + r"(:\d+)*: | \(line 1\)", "", text)
        if self._scratch:
            text = re.sub(rf"\n.*({re.escape(self._scratch)}|checkpoint with --resume).*", "", text)
        names = self._translator.names | self._callables.names
        for name in sorted(names, key=len, reverse=True):  # one port's number may begin another's
            text = text.replace(name, names[name])
        return text


class _Progress:
    """Progress, held back until the run has proved long enough to need it."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted is not False
        self._from = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
        self._held: list[str] = []

    def add(self, text: str) -> None:
        if self._wanted:
            self._held.append(text)

    def show(self) -> None:
        if self._held and time.monotonic() >= self._from:
            print(*self._held, sep="", end="", file=sys.stderr, flush=True)
            self._held.clear()
