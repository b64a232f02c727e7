"""A rain analysis, in which much of the field ends on its lower bound."""

import array
import json
import math
import random
from collections.abc import Callable
from pathlib import Path

from harness import Bench, at_most, say, table
from runs import run

SOUTH, STEP = 35.0, 0.05  # degrees
LENGTH = 25  # km, which is 4.5 cells from south to north


def waves(rng: random.Random, wavelength: float) -> Callable[[float, float], float]:
    """Return a smooth random field of unit variance. Positions are in cells."""
    count, k = 24, 2 * math.pi / wavelength
    parts = [(rng.gauss(0, k), rng.gauss(0, k), rng.uniform(0, 2 * math.pi)) for _ in range(count)]
    return lambda i, j: math.sqrt(2 / count) * sum(math.cos(a * i + b * j + c) for a, b, c in parts)


def write_problem(folder: Path, side: int) -> Path:
    """Write a forecast that is dry over large regions, and gauges under rain that it misplaces."""
    rng = random.Random(1)
    fronts, showers = waves(rng, 150), waves(rng, 40)
    forecast = (max(0.0, 5 * fronts(i, j) - 1.5) for i in range(side) for j in range(side))
    (folder / "forecast.txt").write_text("".join(f"{mm:.3f}\n" for mm in forecast))
    lines = ["lat,lon,rain"]
    for _ in range(side * side // 10):
        i, j = rng.uniform(0, side - 1), rng.uniform(0, side - 1)
        mm = 5 * fronts(i, j) + 1.5 * showers(i, j) - 2.5
        caught = max(0.0, mm + rng.gauss(0, 0.3)) if mm > 0 else 0
        lines.append(f"{SOUTH + STEP * i:.4f},{STEP * j:.4f},{caught:.1f}")
    (folder / "gauges.csv").write_text("\n".join([*lines, ""]))
    gauges = {"file": "gauges.csv", "lat": "lat", "lon": "lon", "values": "rain", "operator": "interpolate"}
    problem = {
        "grid": {
            "lat": {"from": SOUTH, "to": SOUTH + STEP * (side - 1), "step": STEP},
            "lon": {"from": 0, "to": STEP * (side - 1), "step": STEP},
        },
        "background": {
            "state": {"file": "forecast.txt"},
            "covariance": {"sigma": 2, "correlation": "matern", "length": LENGTH},
        },
        "bounds": {"lower": 0},
        "observations": [gauges | {"covariance": {"sigma": 0.3}}],
    }
    file = folder / "rain.json"
    file.write_text(json.dumps(problem))
    return file


def section(bench: Bench) -> None:
    side = 30 if bench.quick else 317
    say(
        f"A grid of {side}×{side} points with a Matérn B of {LENGTH} km, a forecast that is dry over large "
        "regions, and a tenth as many gauges, most of which report zero. Rain may not be negative."
    )
    done = run(bench, write_problem(bench.scratch, side))
    solution = array.array("d", (bench.scratch / "results/solution.npy").read_bytes()[-8 * side * side :])
    report = done.report
    row = (
        len(solution),
        report["observations"][0]["used"],
        solution.count(0),
        report["counts"]["cg_iterations"],
        f"{report['remaining_decrease'] / report['cost']:.0e}",
        done.seconds,
        at_most(done.seconds, 60),
        done.megabytes,
    )
    counts = ["variables", "gauges", "on the bound", "iterations"]
    table([*counts, "decrease left", "seconds", "target", "peak MB"], [row])
