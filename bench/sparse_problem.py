"""The sparse problem, min ½‖x‖² + ½(y − Jx)ᵀW⁻¹(y − Jx), and the judge of its solutions."""

import importlib
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# SciPy ships no type information, so a plain import would fail strict checking.
sparse = importlib.import_module("scipy.sparse")
linalg = importlib.import_module("scipy.linalg")
blas = linalg.blas

Vector = NDArray[np.float64]
TOLERANCE = 1e-8  # on the cost, as is trustvar's default


def cg(apply: Callable[[Vector], Vector], b: Vector) -> Iterator[tuple[Vector, float, float, float]]:
    """Yield x, ‖r‖², α and β. SciPy's own cg is not re-entrant, and BLAS spares the temporaries."""
    x, r, p = np.zeros_like(b), b.copy(), b.copy()
    squared = blas.ddot(r, r)
    while squared > 0:
        c = apply(p)
        alpha = squared / blas.ddot(p, c)
        blas.daxpy(p, x, a=alpha)
        blas.daxpy(c, r, a=-alpha)
        before, squared = squared, blas.ddot(r, r)
        yield x, squared, alpha, squared / before
        blas.daxpy(r, blas.dscal(squared / before, p))


def solve(apply: Callable[[Vector], Vector], b: Vector, tolerance: float) -> Vector:
    enough = tolerance**2 * blas.ddot(b, b)
    return next((x for x, squared, _, _ in cg(apply, b) if squared <= enough), np.zeros_like(b))


class Problem:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.j: Any = sparse.load_npz(folder / "J.npz")
        self.w: Any = sparse.load_npz(folder / "W.npz")
        self.y: Vector = np.load(folder / "y.npy")

    @cached_property
    def minimum(self) -> tuple[Vector, float]:
        """Return the minimiser and the cost, from the direct solution z of (W + JJᵀ)z = y."""
        z = np.load(self.folder / "z.npy")
        x = self.j.T @ z
        if not np.linalg.norm(self.w @ z + self.j @ x - self.y) <= 1e-11 * np.linalg.norm(self.y):
            raise SystemExit("the direct solution is too inexact to judge by")
        return x, 0.5 * float(self.y @ z)

    def excess(self, x: Vector, hopeless: float = np.inf) -> float:
        """Return (f(x) − f*)/f*, or a lower bound on it that exceeds hopeless.

        With e = x − x*, the difference is ½‖e‖² + ½(Je)ᵀW⁻¹(Je), in which nothing cancels.
        """
        best, cost = self.minimum
        e = x - best
        total, v = float(e @ e) / (2 * cost), self.j @ e
        first = before = float(v @ v)
        for _, squared, alpha, _ in cg(self.w.dot, v):
            total, before = total + alpha * before / (2 * cost), squared
            if total > hopeless or squared <= 1e-6 * first:
                break
        return total


def prepare(folder: Path) -> dict[str, float]:
    """Compress the worker's triplets, and estimate κ(W), from below, by Lanczos."""
    for name in "JW":
        rows, cols, values = np.load(folder / f"{name}.npy").reshape(-1, 3).T
        a = sparse.csr_matrix((values, (rows.astype(np.int32), cols.astype(np.int32))))
        if name == "W":
            a = a + sparse.tril(a, -1).T
        sparse.save_npz(folder / name, a, compressed=False)
        (folder / f"{name}.npy").unlink()
    steps = islice(cg(a.dot, np.random.default_rng(0).standard_normal(a.shape[0])), 120)
    alpha, beta = np.array([step[2:] for step in steps]).T
    diagonal = 1 / alpha + np.append(0, (beta / alpha)[:-1])
    ritz = linalg.eigvalsh_tridiagonal(diagonal, (np.sqrt(beta) / alpha)[:-1])
    return {"kappa": ritz[-1] / ritz[0], "entries": a.nnz / a.shape[0]}


class Trial:
    """Times one solver. The clock stands still while an iterate is judged."""

    def __init__(self, problem: Problem, limit: float) -> None:
        self.problem, self.limit = problem, limit
        self.products, self.set_up, self.excess, self.cut_short = 0, 0.0, np.inf, False
        self.start = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self.start

    def ready(self) -> None:
        self.set_up = self.seconds()

    def count(self, products: int) -> None:
        self.products += products
        if self.seconds() - self.set_up > self.limit:
            self.cut_short = True

    def finished(self, x: Vector, squared_residual: float = 0) -> bool:
        """Say whether to stop: x is good enough, or the solver's own residual wrongly says that it is."""
        paused = time.perf_counter()
        deluded = squared_residual / 2 <= TOLERANCE * self.problem.minimum[1] / 10
        self.excess = self.problem.excess(x, np.inf if deluded else TOLERANCE)
        self.start += time.perf_counter() - paused
        return self.excess <= TOLERANCE or deluded or self.cut_short
