"""The front end: run, check and tune, which the trustvar command carries out."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import InputError, RunError, RunWarning
from .job import Job, Problem
from .result import Result, Tuned

__all__ = ["InputError", "Result", "RunError", "RunWarning", "Tuned", "check", "run", "tune"]


def run(
    problem: Problem,
    *,
    set: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    report: bool | None = None,
    progress: bool | None = None,
) -> Result:
    """Solve a problem: the path of a run file, or a dictionary with the same keys.

    A dictionary may hold arrays, pandas and xarray objects, and functions or objects as its
    model, operators and covariances. Its relative paths count from the current folder.

    set       changes keys, as in {"solver.tolerance": 1e-12}
    output    is a folder for the result files and a checkpoint; by default nothing is kept
    resume    goes on from the checkpoint in output
    report    makes the page of plots; by default in Jupyter, and always with output
    progress  prints the steps to standard error; by default once the run has taken a second

    Bad input raises InputError, and an operator that fails RunError. An exception in one of the
    caller's functions is raised as it is. Stopping without convergence only draws a RunWarning.
    """
    if resume and output is None:
        raise InputError("resume needs output, the folder that holds the checkpoint")
    page = "ipykernel" in sys.modules if report is None else report
    with Job(problem, set, progress) as job:
        folder = job.scratch() if output is None else os.fspath(output)
        end = job.do("run", output=folder, scratch=output is None, resume=resume, page=page)
        result = Result(folder, end.summary, job.reword, job.layout, job.arrays) if end.written else None
        job.conclude(end, result)
    assert result is not None  # or conclude would have raised
    if not result.converged:
        warnings.warn(f"not converged: {result.status}", RunWarning, stacklevel=2)
    return result


def check(problem: Problem, *, set: Mapping[str, Any] | None = None, quiet: bool = False) -> None:
    """Test a problem's inputs, adjoints, tangents and covariances, but solve nothing.

    It prints each test, unless quiet, and raises as run does if one fails.
    """
    with Job(problem, set, progress=not quiet) as job:
        end = job.do("check")
        if not quiet:
            print(end.summary, end="")
        job.conclude(end)


def tune(
    problem: Problem,
    *,
    vary: str | Iterable[str] = (),
    set: Mapping[str, Any] | None = None,
    progress: bool | None = None,
) -> Tuned:
    """Find the covariance parameters under which the observations are most likely.

    vary names the keys to tune, such as "background.covariance.length"; by default every scalar
    sigma and length. run(problem, set=tune(problem).tuned) then uses the values found.
    """
    with Job(problem, set, progress) as job:
        folder = job.scratch()
        end = job.do("tune", output=folder, scratch=True, vary=[vary] if isinstance(vary, str) else [*vary])
        job.conclude(end)
        return Tuned(folder, end.summary, job.reword)
