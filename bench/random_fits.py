"""Count how often trustvar and MINPACK reach the best minimum of random fits, from ordinary starts.

Each curve is fitted against an axis that starts at 0, and against Unix time. Both solvers have exact
derivatives. The best minimum is the least cost that either finds, or that MINPACK finds from the truth.
Needs Go, NumPy and SciPy.
"""

import argparse
import importlib
import json
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, table
from numpy.typing import NDArray

# SciPy ships no type information, so a plain import would fail strict checking.
optimize = importlib.import_module("scipy.optimize")

Vector = NDArray[np.float64]
AXES = {"from 0": 0.0, "Unix time": 1.7e9}


@dataclass(frozen=True)
class Family:
    """A curve of amplitude a, offset b, width w and position m."""

    formula: str
    curve: Callable[..., Any]
    widths: tuple[float, float]  # as fractions of the axis
    spread: float  # the factor by which a start's width may be wrong
    names: str = "abwm"


FAMILIES = {
    "peak": Family(
        "a*exp(-((t-m)/w)^2/2)+b",
        lambda t, a, b, w, m: a * np.exp(-(((t - m) / w) ** 2) / 2) + b,
        (0.03, 0.15),
        3,
    ),
    "logistic": Family(
        "a/(1+exp(-(t-m)/w))+b", lambda t, a, b, w, m: a / (1 + np.exp(-(t - m) / w)) + b, (0.02, 0.1), 3
    ),
    "exponential": Family(
        "a*exp(-(t-origin)/w)+b", lambda t, a, b, w: a * np.exp(-(t - t[0]) / w) + b, (0.1, 0.6), 10, "abw"
    ),
    "sinusoid": Family(
        "a*sin((t-m)/w)+b", lambda t, a, b, w, m: a * np.sin((t - m) / w) + b, (0.04, 0.12), 1.3
    ),
}


@dataclass
class Fit:
    family: Family
    t: Vector
    y: Vector
    truth: Vector
    start: Vector

    def run_file(self) -> str:
        formula = self.family.formula.replace("origin", repr(float(self.t[0])))
        group = {
            "columns": {"t": self.t.tolist()},
            "values": self.y.tolist(),
            "operator": {"formula": formula},
        }
        parameters = dict(zip(self.family.names, self.start.tolist(), strict=True))
        return json.dumps({"parameters": parameters, "observations": [group]})

    def minpack(self, start: Vector) -> float:
        def jacobian(x: Vector) -> Vector:  # by complex steps, which are exact to rounding
            steps = 1e-30 * np.maximum(abs(x), 1e-30)
            columns = [self.family.curve(self.t, *(x + 1j * step)).imag for step in np.diag(steps)]
            return np.array(np.nan_to_num(np.transpose(columns) / steps), dtype=np.float64)

        with np.errstate(all="ignore"):
            result = optimize.least_squares(
                lambda x: self.family.curve(self.t, *x) - self.y,
                start,
                jacobian,
                method="lm",
                x_scale="jac",
                ftol=1e-15,
                xtol=1e-15,
                gtol=1e-15,
                max_nfev=2000,
            )
        return float(result.cost)


def draw(family: Family, origin: float, count: int, seed: int) -> Iterator[Fit]:
    rng = np.random.default_rng(seed)
    for _ in range(count):
        span, size = 10 ** rng.uniform(2, 6), 10 ** rng.uniform(-3, 4)
        t = origin + np.linspace(0, span, rng.integers(20, 80))
        offset, position = size * rng.uniform(-1, 2), origin + span * rng.uniform(0.3, 0.7)
        truth = np.array([size, offset, span * rng.uniform(*family.widths), position])
        start = truth * [2 ** rng.uniform(-1, 1), 1, family.spread ** rng.uniform(-1, 1), 1]
        start += [0, size * rng.uniform(-0.5, 0.5), 0, span * rng.uniform(-0.25, 0.25)]
        n = len(family.names)
        y = family.curve(t, *truth[:n]) + size * 10 ** rng.uniform(-3, -1) * rng.standard_normal(len(t))
        yield Fit(family, t, y, truth[:n], start[:n])


def trustvar(program: Path, fit: Fit, folder: Path) -> float:
    (folder / "fit.yaml").write_text(fit.run_file())
    command = [str(program), "run", "fit.yaml", "--json", "--quiet"]
    output = subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout
    return float(json.loads(output)["cost"]) if output else np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=75, help="fits of each curve on each axis")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory(prefix="trustvar-fits-") as scratch:
        folder = Path(scratch)
        program = Bench(quick=False, scratch=folder, nist=folder).program("./cmd/trustvar")
        for axis, origin in AXES.items():
            for name, family in FAMILIES.items():
                reached = Counter[str]()
                for fit in draw(family, origin, options.count, options.seed):
                    costs = {"trustvar": trustvar(program, fit, folder), "MINPACK": fit.minpack(fit.start)}
                    best = min(*costs.values(), fit.minpack(fit.truth))
                    reached.update(solver for solver, cost in costs.items() if cost <= best * (1 + 1e-6))
                rows.append((axis, name, options.count, reached["trustvar"], reached["MINPACK"]))
    table(["axis", "curve", "fits", "trustvar", "MINPACK"], rows)


if __name__ == "__main__":
    main()
