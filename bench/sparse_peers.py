"""Solve an exported sparse problem with one peer, and print a JSON report.

    sparse_peers.py FOLDER prepare | judge | tune PEER | run PEER RUNG LEVELS LIMIT

A rung r is the inner tolerance 10^(−r/2), and LEVELS is the fill of an incomplete factor.
"""

import contextlib
import importlib
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sparse_problem import TOLERANCE, Problem, Trial, Vector, cg, prepare, solve, sparse

TIGHTEST = 20


class OutOfTimeError(Exception):
    """Ends a solver from inside a product."""


def counted(trial: Trial, apply: Callable[[Vector], Vector]) -> Callable[[Vector], Vector]:
    def product(v: Vector) -> Vector:
        if trial.cut_short:
            raise OutOfTimeError
        trial.count(1)
        return apply(v)

    return product


def for_gradient(tolerance: float) -> float:
    """The one solve for the right-hand side is worth making tighter than the others."""
    return max(tolerance / 100, 1e-10)


def scipy_nested(p: Problem, trial: Trial, tolerance: float, _levels: int) -> None:
    jt, w = p.j.T.tocsr(), counted(trial, p.w.dot)
    trial.ready()
    b = jt @ solve(w, p.y, for_gradient(tolerance))
    for x, squared, _, _ in cg(lambda v: np.asarray(v + jt @ solve(w, p.j @ v, tolerance)), b):
        if trial.finished(x, squared):
            return


def scipy_dual(p: Problem, trial: Trial, _tolerance: float, _levels: int) -> None:
    jt = p.j.T.tocsr()
    trial.ready()
    for z, squared, _, _ in cg(counted(trial, lambda v: np.asarray(p.w @ v + p.j @ (jt @ v))), p.y):
        # The iterates are judged only near the end, which saves the benchmark's time.
        near = squared <= 1e-6 * float(p.y @ p.y) and trial.products % 4 == 0
        if near and trial.finished(jt @ z, np.inf):
            return


def petsc_nested(pc: str, p: Problem, trial: Trial, tolerance: float, levels: int) -> None:
    petsc = sys.modules["petsc4py.PETSc"]
    j, w = (petsc.Mat().createAIJWithArrays(a.shape, (a.indptr, a.indices, a.data)) for a in (p.j, p.w))
    w.setOption(petsc.Mat.Option.SPD, True)

    def new_cg(a: Any, preconditioner: str) -> Any:
        ksp = petsc.KSP().create()
        ksp.setOperators(a)
        ksp.setType("cg")
        ksp.setNormType(petsc.KSP.NormType.NATURAL)  # needs no pass of its own
        ksp.getPC().setType(preconditioner)
        return ksp

    inner, (x, v), (b, u) = new_cg(w, pc), j.createVecs(), j.createVecs()
    inner.getPC().setFactorLevels(levels)
    inner.setUp()
    trial.ready()

    def weigh(source: Any, result: Any) -> None:
        inner.solve(source, u)
        trial.count(inner.getIterationNumber())
        j.multTranspose(u, result)

    class Hessian:
        def mult(self, _: Any, direction: Any, result: Any) -> None:
            j.mult(direction, v)
            weigh(v, result)
            result.axpy(1, direction)

    inner.setTolerances(rtol=for_gradient(tolerance))
    weigh(petsc.Vec().createWithArray(p.y), b)
    inner.setTolerances(rtol=tolerance)
    outer = new_cg(petsc.Mat().createPython([x.getSize()] * 2, Hessian()).setUp(), "none")
    outer.setConvergenceTest(lambda _ksp, _k, norm: bool(trial.finished(x.array_r, norm**2)))
    outer.solve(b, x)


def factorize(a: Any) -> Callable[..., Vector]:
    """Return a function that applies the given ones of CHOLMOD's numbered systems in turn."""
    cvxopt, cholmod, lower = (
        sys.modules["cvxopt"],
        sys.modules["cvxopt.cholmod"],
        sparse.tril(a).tocsc().tocoo(),
    )
    entries = (cvxopt.matrix(v) for v in (lower.data, lower.row.astype(int), lower.col.astype(int)))
    stored = cvxopt.spmatrix(*entries)
    factor = cholmod.symbolic(stored)
    cholmod.numeric(stored, factor)

    def apply(v: Vector, *systems: int) -> Vector:
        result = cvxopt.matrix(v)
        for system in systems:
            cholmod.solve(factor, result, sys=system)
        return np.asarray(result).ravel()

    return apply


def direct(p: Problem, trial: Trial, _tolerance: float, _levels: int) -> None:
    """JᵀW⁻¹J is dense, but the same problem in observation space is sparse."""
    np.save(p.folder / "z.npy", z := factorize(p.w + p.j @ p.j.T)(p.y, 0))
    trial.finished(p.j.T @ z)


def whitened(p: Problem, trial: Trial, tolerance: float, _levels: int) -> None:
    factor, jt, (m, n) = factorize(p.w), p.j.T.tocsr(), p.j.shape
    lower, upper, permute, restore = 4, 5, 7, 8
    whiten = counted(trial, lambda v: factor(v, permute, lower))
    jacobian = sparse.linalg.LinearOperator(
        (m + n, n),
        matvec=lambda v: np.append(whiten(p.j @ v.ravel()), v),
        rmatvec=lambda u: jt @ factor(u[:m], upper, restore) + u[m:],
        dtype=float,
    )
    trial.ready()
    result = sys.modules["scipy.optimize"].least_squares(
        lambda x: np.append(whiten(p.j @ x - p.y), x),
        np.zeros(n),
        lambda _: jacobian,
        x_scale=1e6,  # a first radius that lets one step finish
        max_nfev=2,
        tr_options={"regularize": False, "atol": tolerance, "btol": tolerance},
    )
    trial.finished(result.x)


# Each peer's modules are loaded before its clock starts, and stay out of the others' memory.
PEERS: dict[str, tuple[Callable[[Problem, Trial, float, int], None], list[str]]] = {
    "scipy": (scipy_nested, []),
    "dual": (scipy_dual, []),
    "petsc": (partial(petsc_nested, "none"), ["petsc4py.PETSc"]),
    "icc": (partial(petsc_nested, "icc"), ["petsc4py.PETSc"]),
    "direct": (direct, ["cvxopt.cholmod"]),
    "whitened": (whitened, ["cvxopt.cholmod", "scipy.optimize"]),
}


def run(p: Problem, peer: str, rung: int, levels: int, limit: float) -> dict[str, Any]:
    """Solve at the rung, or failing that at the first tighter one that reaches the tolerance."""
    solver, modules = PEERS[peer]
    for module in modules:
        importlib.import_module(module)
    for tried in range(rung, TIGHTEST + 1):
        trial = Trial(p, limit)
        with contextlib.suppress(OutOfTimeError):
            solver(p, trial, 10 ** (-tried / 2), levels)
        reached = trial.excess <= TOLERANCE
        if reached or trial.cut_short:
            counts = {"seconds": trial.seconds(), "set_up": trial.set_up, "products": trial.products}
            return {**counts, "rung": tried, "levels": levels, "excess": trial.excess if reached else None}
    raise SystemExit(f"{peer} does not reach the tolerance: its cost is {trial.excess:.1e} too high")


def tune(p: Problem, peer: str) -> dict[str, Any]:
    """Try the loosest tolerance that works and the next, with each level of fill."""
    reports = []
    for levels in (0, 1, 2, 4) if peer == "icc" else (0,):
        reports.append(run(p, peer, 5, levels, np.inf))
        reports.append(run(p, peer, min(reports[-1]["rung"] + 1, TIGHTEST), levels, np.inf))
    return min(reports, key=lambda report: float(report["seconds"]))


def main() -> None:
    # Debian links /usr/lib/petsc only when the headers are installed.
    if "PETSC_DIR" not in os.environ:
        sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
    os.environ["OMPI_MCA_ess_singleton_isolated"] = "1"  # noqa: SIM112 - Open MPI's spelling; starts no daemon
    os.environ["OMPI_MCA_btl"] = "self"  # noqa: SIM112 - one rank needs no network
    match sys.argv[1:]:
        case [folder, "prepare"]:
            report = prepare(Path(folder))
        case [folder, "judge"]:
            report = {"excess": Problem(Path(folder)).excess(np.load(Path(folder) / "x.npy"))}
        case [folder, "tune", peer]:
            report = tune(Problem(Path(folder)), peer)
        case [folder, "run", peer, rung, levels, limit]:
            report = run(Problem(Path(folder)), peer, int(rung), int(levels), float(limit))
        case _:
            raise SystemExit(__doc__)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
