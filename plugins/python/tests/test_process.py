"""The command's process, its files, and what the caller is shown."""

import concurrent.futures
import contextlib
import html
import io
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import trustvar
from test_support import LINEAR, Case, linear

# It says "ready" from within a run that would last ten minutes.
SLOW = """
import sys, time, trustvar
from test_support import linear

def sleeper(v):
    print("ready", flush=True)
    time.sleep(600)

PLUGIN = [sys.executable, "-c", "import time; print('ready', flush=True); time.sleep(600)"]
try:
    covariance = sleeper if sys.argv[1] == "function" else {"plugin": PLUGIN}
    trustvar.run(linear(covariance=covariance), progress=True)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
    print(trustvar.run(linear()).status)
"""


def marked(folder):
    """Return the processes whose TMPDIR is the folder."""
    found = set()
    for path in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if f"TMPDIR={folder}".encode() in path.read_bytes().split(b"\0"):
                found.add(int(path.parent.name))
    return found


def solve(_=None):
    return trustvar.run(linear()).x


class Process(Case):
    def start(self, script, *arguments):
        child = subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            env=os.environ | {"TMPDIR": str(self.folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.addCleanup(child.__exit__, None, None, None)
        self.addCleanup(child.kill)
        return child

    def test_ctrl_c_leaves_nothing(self):
        for kind in ("function", "plugin"):
            with self.subTest(kind):
                child = self.start(SLOW, kind)
                self.assertEqual(child.stdout.readline(), "ready\n")
                self.assertGreater(len(marked(self.folder)), 1)
                child.send_signal(signal.SIGINT)
                self.assertEqual(child.stdout.readline(), "interrupted\n")
                self.assertEqual((marked(self.folder), os.listdir()), ({child.pid}, []))
                self.assertTrue(child.communicate("\n")[0].endswith("converged\n"))
                self.assertEqual((marked(self.folder), os.listdir()), (set(), []))

    def test_a_killed_caller_leaves_nothing(self):
        child = self.start(SLOW, "plugin")
        self.assertEqual(child.stdout.readline(), "ready\n")
        child.kill()
        deadline = time.monotonic() + 60
        while (marked(self.folder) or os.listdir()) and time.monotonic() < deadline:
            time.sleep(0.05)
        self.assertEqual((marked(self.folder), os.listdir()), (set(), []))

    def test_one_process_serves_run_after_run_and_is_replaced_if_killed(self):
        with mock.patch.dict(os.environ, TMPDIR=str(self.folder)):
            solve()
            (pid,) = marked(self.folder)
            descriptors = len(os.listdir(f"/proc/{pid}/fd"))
            for _ in range(20):
                trustvar.run(linear(values=LINEAR[:2]))
            self.assertEqual((marked(self.folder), len(os.listdir(f"/proc/{pid}/fd"))), ({pid}, descriptors))
            with self.assertRaisesRegex(trustvar.RunError, "ended by signal 9"):
                trustvar.run(linear(covariance=lambda v: (os.kill(pid, signal.SIGKILL), v)[1]))
            self.assertEqual(os.listdir(), [])
        self.assertClose(solve(), LINEAR)

    def test_threads_and_forks(self):
        with concurrent.futures.ThreadPoolExecutor(2) as pool:
            self.assertClose(list(pool.map(solve, range(6))), [LINEAR] * 6)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            self.assertClose(pool.map(solve, range(6)), [LINEAR] * 6)
        self.assertClose(solve(), LINEAR)

    def test_only_numpy_is_needed(self):
        script = """
import sys
sys.modules.update(dict.fromkeys(["grpc", "google", "pandas", "scipy", "xarray"]))
import numpy, trustvar
print("trustvar._front" in sys.modules)
from test_support import linear
result = trustvar.run(linear(values=numpy.ones(2)), progress=False)
print(result.status)
for need in (lambda: result.observations, lambda: trustvar.run(linear(covariance=abs))):
    try:
        need()
    except ModuleNotFoundError as error:
        print(str(error).split(", which")[0])
"""
        want = "False\nconverged\ntrustvar needs pandas\ntrustvar needs grpcio, protobuf\n"
        self.assertEqual(self.start(script).communicate()[0], want)

    def test_finding_the_command(self):
        for name, answer in {"old": "unknown command", "new": '{"greeting": {"version": 99}}'}.items():
            Path(name).write_text(f"#!/bin/sh\necho '{answer}'\n")
            Path(name).chmod(0o700)
        cases = [
            ({"TRUSTVAR": "", "PATH": "/absent"}, "was not found"),
            ({"TRUSTVAR": "./absent"}, "not a program"),
            ({"TRUSTVAR": "./old"}, "(?s)may be older.*unknown command"),
            ({"TRUSTVAR": "./new"}, "speaks version 99"),
        ]
        for variables, message in cases:
            with mock.patch.dict(os.environ, variables), self.assertRaisesRegex(trustvar.RunError, message):
                solve()


class Files(Case):
    def test_paths_count_from_the_callers_folder(self):
        solve()
        for k, name in enumerate(["a", "b [c]"]):
            os.mkdir(self.folder / name)
            os.chdir(self.folder / name)
            Path("y.csv").write_text(f"y\n{k}\n5\n")
            result = trustvar.run(linear(file=Path("y.csv"), values="y"))
            self.assertEqual((list(result.observations.value), os.listdir()), ([k, 5], ["y.csv"]))

    def test_a_run_file(self):
        os.mkdir("case")
        Path("case/y.csv").write_text("1.4\n2.7\n")
        Path("case/run.yaml").write_text("background: {state: [1, 2, 3]}\nobservations: [{values: y.csv}]")
        changes = {
            "background.covariance.sigma": 0.5,
            "observations.0.operator.select": LINEAR.argsort()[::2],
            "observations[0].covariance": lambda v: 0.04 * v,
        }
        self.assertClose(trustvar.run("case/run.yaml", set=changes).x, LINEAR)
        self.assertEqual(os.listdir(), ["case"])

    def test_output_and_resume(self):
        problem = linear(values=LINEAR[:2], covariance=lambda v: 0.04 * v)
        first = trustvar.run(problem, output="kept")
        self.assertEqual({*os.listdir("kept")}, {*first.files, "checkpoint.zip"})
        self.assertIn("kept (solution.npy", first.summary)
        again = trustvar.run(problem, output="kept", resume=True)
        self.assertClose(again.x, first.x)
        self.assertGreater(again.resumed_at, 0)
        with self.assertRaisesRegex(trustvar.InputError, "has changed"):
            trustvar.run(problem, set={"observations.0.values": LINEAR[1:]}, output="kept", resume=True)


class Display(Case):
    def test_progress(self):
        def slow(v):
            time.sleep(pauses.pop() if pauses else 0)
            return v

        for progress, pause, shown in [(True, 0, True), (None, 1.1, True), (False, 1.1, False)]:
            pauses = [pause]
            with contextlib.redirect_stderr(io.StringIO()) as printed:
                trustvar.run(linear(covariance=slow), progress=progress)
            self.assertEqual("cost" in printed.getvalue(), shown)

    def test_a_run_that_does_not_converge_warns(self):
        problem = {"parameters": {"a": 9}, "observations": [{"values": 1, "operator": {"formula": "exp(a)"}}]}
        with self.assertWarnsRegex(trustvar.RunWarning, "not converged: iteration_limit") as caught:
            result = trustvar.run(problem, set={"solver.max_iterations": 1})
        self.assertEqual((result.converged, caught.filename), (False, __file__))

    def test_the_report_is_isolated(self):
        problem = linear(name='"><script>alert(1)</script>')
        plain = trustvar.run(problem, report=False)
        self.assertIsNone(plain.report)
        self.assertNotIn("<script", plain._repr_html_())
        self.assertRegex(repr(plain), r"^Converged")
        self.assertNotIn("trustvar-session", repr(plain))
        with mock.patch.dict(sys.modules, ipykernel=mock.Mock()):
            result = trustvar.run(problem)
        frame = re.fullmatch(
            r'<iframe sandbox="" [^<>]*srcdoc="([^"<>]*)"[^<>]*></iframe>', result._repr_html_()
        )
        self.assertEqual(html.unescape(frame[1]), result.report)
        self.assertIn("<svg", result.report)
