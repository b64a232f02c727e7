"""What the front end's tests share. cmd/trustvar's tests run them, with the command on the PATH."""

import contextlib
import io
import os
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np


def linear(**group):
    """Three variables, of which two are observed."""
    observed = {"values": [1.4, 2.7], "operator": {"select": [0, 2]}, "covariance": {"sigma": 0.2}}
    return {
        "background": {"state": [1, 2, 3], "covariance": {"sigma": 0.5}},
        "observations": [observed | group],
    }


def blue(xb, b, h, r, y):
    """The best linear unbiased estimate, by dense algebra."""
    return xb + b @ h.T @ np.linalg.solve(h @ b @ h.T + r, y - h @ xb)


SELECTION = np.eye(3)[[0, 2]]
LINEAR = blue(np.array([1.0, 2, 3]), 0.25 * np.eye(3), SELECTION, 0.04 * np.eye(2), np.array([1.4, 2.7]))


class Case(unittest.TestCase):
    """Works in an empty folder, and takes a warning for an error."""

    def setUp(self):
        stack = contextlib.ExitStack()
        self.addCleanup(stack.close)
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback(os.chdir, os.getcwd())
        os.chdir(self.folder)
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("error", UserWarning)
        stack.enter_context(contextlib.redirect_stderr(io.StringIO()))  # the progress of a slow machine

    def assertClose(self, got, want, rtol=1e-7):
        np.testing.assert_allclose(got, want, rtol=rtol)
