"""Run a case in its own process, and print tables.

This process imports no numerical library: Linux starts a child's peak memory at its parent's.
"""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parent
ROOT = BENCH.parent
PYTHON = (sys.executable, "-B")

# The C library is to reuse freed arrays. Otherwise NumPy can spend half its time on clearing new pages.
REUSE_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**40)}


class CaseError(Exception):
    """A case could not be measured."""


@dataclass
class Measured:
    output: str
    seconds: float  # of the whole process
    megabytes: float  # the peaks of the process and of its descendants, added

    @property
    def report(self) -> Any:
        return json.loads(self.output)


def note_peaks(pid: int, peaks: dict[int, int]) -> None:
    with contextlib.suppress(OSError):  # it may end at any moment
        command = Path(f"/proc/{pid}/cmdline").read_bytes()
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            peaks[pid] = int(found[1])
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in listing.read_text().split():
                # Until its exec, a child shows its parent's memory.
                if Path(f"/proc/{child}/cmdline").read_bytes() != command:
                    note_peaks(int(child), peaks)


def measure(*command: object, env: Mapping[str, str] | None = None, cwd: Path = ROOT) -> Measured:
    words, peaks, ended = [str(word) for word in command], dict[int, int](), threading.Event()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(
            words, stdout=output, stderr=errors, cwd=cwd, env={**os.environ, **(env or {})}
        )

        def watch() -> None:
            while not ended.wait(0.1):
                note_peaks(child.pid, peaks)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        ended.set()
        watcher.join()
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            said = (output.read()[-1000:] + errors.read()[-2000:]).strip()
            raise CaseError(f"{' '.join(words)} exited with {child.returncode}:\n{said}")
        return Measured(output.read(), seconds, max(usage.ru_maxrss, sum(peaks.values())) * 1024 / 1e6)


@dataclass
class Bench:
    quick: bool
    scratch: Path
    nist: Path

    def program(self, package: str) -> Path:
        """Build one of the project's commands, once."""
        path = self.scratch / Path(package).name
        if not path.exists():
            measure("go", "build", "-o", path, package)
        return path

    def best(self, *command: object, env: Mapping[str, str] | None = None) -> Measured:
        """Return the fastest of up to three runs, by their own "seconds". Slow cases run once."""
        runs = [measure(*command, env=env)]
        while not self.quick and len(runs) < 3 and sum(run.seconds for run in runs) < 2.5:
            runs.append(measure(*command, env=env))
        return min(runs, key=lambda run: float(run.report["seconds"]))


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def say(text: str) -> None:
    print(text, end="\n\n", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    say("\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines))


def at_least(ratio: float, target: float) -> str:
    return f"≥ {target:g}: {'met' if ratio >= target else '**missed**'}"


def at_most(ratio: float, target: float) -> str:
    return f"≤ {target:g}: {'met' if ratio <= target else '**missed**'}"
