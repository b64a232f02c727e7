"""A system without MPI, run from Python."""

import sys
from pathlib import Path

import numpy as np
import trustvar
from test_support import Case, blue

UNITS = np.array([1e-9, 1, 1e9])
XB = np.array([1.0, 2, 3])
B = np.array([[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]])
H = np.array([[1.0, 1, 0], [0, 2, -1]])
Y = np.array([3.5, 0.2])


class System:
    """Linear, in mixed units. It spoils its arguments, and returns one and the same array."""

    def __init__(self, fault=""):
        self.fault, self.buffer = fault, np.empty(3)
        if fault == "lack":
            self.covariance = None

    def give(self, values, *arguments):
        for argument in (self.buffer, *arguments):
            argument[:] = np.nan
        self.buffer[: len(values)] = values
        return self.buffer[: len(values)].astype(np.float32 if self.fault == "round" else float, copy=False)

    def background(self):
        return self.give(UNITS * XB)

    def covariance(self, v):
        return self.give(UNITS * (B @ (UNITS * v)), v)

    def apply(self, x):
        return self.give(H @ (x / UNITS), x)

    def tangent(self, x, dx):
        self.buffer[:] = np.nan  # before dx is read
        return self.give(H @ (dx / UNITS), x, dx)

    def adjoint(self, x, dy):
        dx = H.T @ dy / UNITS
        if self.fault.isdecimal():
            dx[int(self.fault)] = 0
        return self.give(dx[: 2 if self.fault == "shorten" else 3], x, dy)

    def write(self, x, folder):
        np.save(Path(folder, "state.npy"), x / UNITS)


def problem(**options):
    return {
        "system": {"plugin": [sys.executable, "-B", __file__], "options": options},
        "observations": [{"values": Y, "covariance": {"sigma": 0.5}}],
    }


class Systems(Case):
    def test_the_analysis_is_that_of_dense_algebra(self):
        result = trustvar.run(problem() | {"solver": {"tolerance": 1e-16}}, output="out")
        want = blue(XB, B, H, 0.25 * np.eye(2), Y)
        self.assertClose(np.load("out/state.npy"), want)
        self.assertClose(result.observations["departure_after"], Y - H @ want, rtol=1e-6)
        self.assertEqual((result.converged, result.bounds_estimated, result.system["size"]), (True, False, 3))
        with self.assertRaisesRegex(trustvar.RunError, "keeps its state on its ranks"):
            result.x  # noqa: B018

    def test_single_precision_makes_the_bounds_estimates(self):
        result = trustvar.run(problem(fault="round"), output="out")
        self.assertTrue(result.converged and result.bounds_estimated)

    def test_check_sees_every_variable_whatever_its_unit(self):
        trustvar.check(problem())
        for variable in "012":
            with self.assertRaisesRegex(trustvar.RunError, "^system: the adjoint test fails[^\n]*\n[^\n]*$"):
                trustvar.check(problem(fault=variable))

    def test_a_fault_is_named(self):
        with self.assertRaisesRegex(trustvar.InputError, "System has no method covariance"):
            trustvar.run(problem(fault="lack"))
        with self.assertRaisesRegex(trustvar.RunError, "System.adjoint returned 2 values instead of 3"):
            trustvar.run(problem(fault="shorten"))
        with self.assertRaisesRegex(trustvar.InputError, "gives 2 simulated observations, but .* 3 rows"):
            trustvar.run(problem() | {"observations": [{"values": [1, 2, 3]}]})
        with self.assertRaisesRegex(trustvar.InputError, "system"):
            trustvar.run(problem() | {"system": System()})


if __name__ == "__main__":
    trustvar.serve(System)
