"""Processes of the command, each of which does run after run.

internal/app/session, in the command's source, defines the protocol.
"""

import atexit
import contextlib
import json
import os
import queue
import shutil
import subprocess
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import command, pipes
from .errors import RunError

_VERSION = 2

# A message's kind and content. Beside the command's kinds there are "noise" for any other line,
# "gone" for the end of its output, and "job" for a call of one of the caller's functions.
Event: TypeAlias = tuple[str, Any]

_idle: list["Session"] = []
_alive: set["Session"] = set()


class Session:
    """One process. It is in a session of its own, so that Ctrl-C reaches only Python."""

    def __init__(self) -> None:
        program = command.find()
        self.environment = dict(os.environ)
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self.folder = ""
        self._noise: list[str] = []
        self._pipes = pipes.Pipes() if pipes.AVAILABLE else None
        self._pipes_broken = False
        theirs = self._pipes.theirs if self._pipes else ()
        try:
            self._process = subprocess.Popen(
                [program, "session", *map(str, theirs)],
                pass_fds=theirs,
                bufsize=0,  # or a fork could inherit a buffer's lock
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            self._close_pipes()
            raise RunError(f"cannot start {program}: {error}") from None
        finally:
            for end in theirs:
                os.close(end)
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        _alive.add(self)
        threading.Thread(target=self._read, name="trustvar session", daemon=True).start()
        try:
            self._greet(program)
        except BaseException:
            self.close()
            raise

    def _greet(self, program: str) -> None:
        try:
            _, greeting = self.next(lambda: None)
        except RunError as error:
            raise RunError(f"{program} cannot serve this package, and may be older: {error}") from None
        if greeting["version"] != _VERSION:
            raise RunError(
                f"{program} speaks version {greeting['version']} of the session protocol, and this "
                f"package version {_VERSION}; install both from the same release"
            )
        self.folder = greeting["folder"]

    def _read(self) -> None:
        rest = b""
        while chunk := self._output.read(1 << 16):
            *lines, rest = (rest + chunk).split(b"\n")
            for line in lines:
                try:
                    (event,) = json.loads(line).items()
                except (AttributeError, ValueError):
                    event = "noise", line.decode(errors="replace")
                self.events.put(event)
        self._output.close()
        self.events.put(("gone", None))

    def send(self, request: dict[str, Any]) -> None:
        line = json.dumps(request).encode() + b"\n"
        with contextlib.suppress(BrokenPipeError):  # next explains that
            while line:
                line = line[self._input.write(line) :]

    def next(self, waiting: Callable[[], None]) -> Event:
        """Return the next event, and call waiting now and then until it comes."""
        while True:
            try:
                kind, content = self.events.get(timeout=0.2)  # Windows would otherwise ignore Ctrl-C
            except queue.Empty:
                waiting()
                continue
            if kind == "noise":
                self._noise.append(content)
            elif kind == "gone":
                status = self._process.wait()
                how = f"by signal {-status}" if status < 0 else f"with exit code {status}"
                raise RunError("\n    ".join([f"the trustvar command ended {how}", *self._noise[:20]]))
            else:
                return kind, content

    def send_array(self, array: NDArray[np.float64]) -> None:
        assert self._pipes
        self._pipes.send(array)

    def receive_array(self) -> NDArray[np.float64] | None:
        """Return the array that the command has announced, or None if it failed, which it will explain."""
        assert self._pipes
        try:
            return self._pipes.receive()
        except EOFError:
            self._pipes_broken = True
            return None

    def usable(self) -> bool:
        """Tell whether it is as a new one would be. Its plugins inherit its environment."""
        running = self._process.poll() is None and os.path.isfile(os.path.join(self.folder, "key.pem"))
        return running and not self._pipes_broken and self.environment == dict(os.environ)

    def release(self) -> None:
        """Keep it for another run."""
        _idle.append(self)

    def close(self) -> None:
        """Interrupt any run, and wait while it stops its plugins. Another Ctrl-C kills it."""
        try:
            self._input.close()
            self._close_pipes()
            self._process.wait()
        finally:
            self._process.kill()
            self._process.wait()
            _alive.discard(self)
            if self.folder:
                shutil.rmtree(self.folder, ignore_errors=True)  # a process that was killed has left it

    def disown(self) -> None:
        self._input.close()
        self._output.close()
        self._close_pipes()
        self._process.poll()  # which finds that it is no child of this process

    def _close_pipes(self) -> None:
        if self._pipes:
            self._pipes.close()


def acquire() -> Session:
    """Return a session that nobody else is using, for the caller to release or close."""
    while True:
        try:
            session = _idle.pop()
        except IndexError:
            return Session()
        if session.usable():
            return session
        session.close()


@atexit.register
def _close_all() -> None:
    for session in list(_alive):
        session.close()


def _disown_all() -> None:
    """A forked child must neither use its parent's sessions nor keep their input open."""
    for session in _alive:
        session.disown()
    _alive.clear()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
