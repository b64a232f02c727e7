"""A Lorenz-96 4D-Var as a short script: SciPy's L-BFGS-B, a NumPy adjoint and a banded Cholesky factor.

lbfgs_peer.py make FOLDER SIZE SEED   writes a twin's data, and its run file for trustvar
lbfgs_peer.py solve FOLDER COST       minimises until it reaches COST, and prints the work as JSON
"""

import contextlib
import importlib
import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# SciPy ships no type information, so a plain import would fail strict checking.
linalg = importlib.import_module("scipy.linalg")
optimize = importlib.import_module("scipy.optimize")

Vector = NDArray[np.float64]
DT, FORCING = 0.05, 8.0
STEPS = (0, 2, 4)  # at which every other variable is observed
SIGMA_B, SIGMA_O, LENGTH, NUGGET = 0.6, 0.3, 4.0, 0.2
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)  # of the classical Runge–Kutta method
NODES = (0.5, 0.5, 1.0)


def step(x: Vector, stages: list[tuple[Vector, Vector]]) -> Vector:
    """Advance one step, and keep the two factors of each stage's advection for the adjoint."""
    total, point = x.copy(), x
    for k, weight in enumerate(WEIGHTS):
        ring = np.concatenate([point[-2:], point, point[:1]])
        difference, behind = ring[3:] - ring[:-3], ring[1:-2]
        stages.append((difference, behind))
        slope = difference * behind - point + FORCING
        total += DT * weight * slope
        if k < len(NODES):
            point = x + DT * NODES[k] * slope
    return total


def step_adjoint(dy: Vector, stages: list[tuple[Vector, Vector]]) -> Vector:
    total, point = dy.copy(), dy
    for k in reversed(range(len(WEIGHTS))):
        slope = DT * WEIGHTS[k] * dy
        if k < len(NODES):
            slope += DT * NODES[k] * point
        difference, behind = stages.pop()
        carried = slope * behind
        point = np.roll(carried, 1) - np.roll(carried, -2) + np.roll(slope * difference, -1) - slope
        total += point
    return total


def factor(rows: int) -> Vector:
    """Return the lower banded Cholesky factor of R, for observations two variables apart."""
    s = np.arange(0, 2 * LENGTH, 2) / LENGTH
    near = np.polyval([-1 / 4, 1 / 2, 5 / 8, -5 / 3, 0, 1], s)
    far = np.polyval([1 / 12, -1 / 2, 5 / 8, 5 / 3, -5, 4], s) - 2 / (3 * np.maximum(s, 1))
    band = SIGMA_O**2 * ((1 - NUGGET) * np.where(s <= 1, near, far) + NUGGET * (s == 0))
    return np.array(linalg.cholesky_banded(np.tile(band[:, None], rows), lower=True), dtype=np.float64)


def make(folder: Path, size: int, seed: int) -> None:
    rng, root, groups = np.random.default_rng(seed), factor(size // 2), []
    x = FORCING + 0.01 * rng.standard_normal(size)
    for _ in range(200):
        x = step(x, [])
    np.save(folder / "background.npy", x + SIGMA_B * rng.standard_normal(size))
    errors = {"sigma": SIGMA_O, "correlation": "gaspari-cohn", "length": LENGTH, "nugget": NUGGET}
    for k in range(STEPS[-1] + 1):
        if k in STEPS:
            y, z = x[::2].copy(), rng.standard_normal(size // 2)
            for offset, band in enumerate(root):
                y[offset:] += (band * z)[: len(z) - offset]
            np.save(folder / f"y{k}.npy", y)
            every_other = {"select": {"from": 0, "to": size - 2, "step": 2}}
            groups.append({"values": f"y{k}.npy", "step": k, "operator": every_other, "covariance": errors})
        x = step(x, [])
    background = {"state": "background.npy", "covariance": {"sigma": SIGMA_B}}
    problem = {"model": {"builtin": "lorenz96"}, "background": background, "observations": groups}
    (folder / "run.json").write_text(json.dumps(problem | {"diagnostics": {"signal_samples": 0}}))


class ReachedError(Exception):
    """The cost is low enough. The peer is spared a stopping test of its own."""


def solve(folder: Path, target: float) -> None:
    background = np.load(folder / "background.npy")
    values = {k: np.load(folder / f"y{k}.npy") for k in STEPS}
    root, costs = factor(len(background) // 2), list[float]()

    def cost_and_gradient(v: Vector) -> tuple[float, Vector]:
        x, cost = background + SIGMA_B * v, float(v @ v) / 2
        stages, weighted = list[tuple[Vector, Vector]](), {}
        for k in range(STEPS[-1] + 1):
            x = step(x, stages) if k else x
            if k in values:
                departure = x[::2] - values[k]
                weighted[k] = linalg.cho_solve_banded((root, True), departure, check_finite=False)
                cost += float(departure @ weighted[k]) / 2
        costs.append(cost)
        if cost <= target:
            raise ReachedError
        gradient = np.zeros_like(v)
        for k in reversed(range(STEPS[-1] + 1)):
            gradient[::2] += weighted.get(k, 0)
            gradient = step_adjoint(gradient, stages) if k else gradient
        return cost, v + SIGMA_B * gradient

    options = {"maxcor": 10, "ftol": 0, "gtol": 0, "maxfun": 2000}
    with contextlib.suppress(ReachedError):
        optimize.minimize(cost_and_gradient, 0 * background, jac=True, method="L-BFGS-B", options=options)
    print(json.dumps({"sweeps": len(costs), "cost": min(costs), "initial_cost": costs[0]}))


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
    else:
        solve(Path(sys.argv[2]), float(sys.argv[3]))
