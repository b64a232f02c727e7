"""A localised ensemble on large states, and the workers of a costly model that has only apply."""

import json

from harness import BENCH, PYTHON, Bench, Measured, at_least, at_most, say, table
from runs import run

MEMBERS = 20


def cycle(bench: Bench, size: int, cycles: int, workers: int = 1, substeps: int = 1) -> Measured:
    """The score leaves out the first half of the cycles."""
    model = {"plugin": [*PYTHON, str(BENCH / "ensemble_model.py")], "options": {"substeps": substeps}}
    taper = {"correlation": "gaspari-cohn", "length": 12, "period": size}
    problem = {
        "size": size,
        "model": model | {"workers": workers},
        "cycle": {"count": cycles, "window": 0, "advance": 1, "burn_in": cycles // 2},
        "twin": {"seed": 1, "truth": 8, "perturbation": 1, "spin_up": 200, "model": {"builtin": "lorenz96"}},
        "ensemble": {"members": MEMBERS, "inflation": 1.02, "localisation": taper, "seed": 1},
        "background": {"covariance": {"sigma": 0.3}},
        "observations": [{"covariance": {"sigma": 1}}],
    }
    file = bench.scratch / "ensemble.json"
    file.write_text(json.dumps(problem))
    return run(bench, file)


def section(bench: Bench) -> None:
    say(
        f"Lorenz-96 in NumPy, observed everywhere at every step, with {MEMBERS} localised members. "
        "Times are of the whole command, making the twin and writing the results included."
    )
    size, cycles, substeps = (100, 20, 2) if bench.quick else (10**4, 100, 1000)
    runs = {
        "scored": (size, cycles, 1, cycle(bench, size, cycles)),
        "small": (size, 10, 1, cycle(bench, size, 10)),
        "large": (10 * size, 10, 1, cycle(bench, 10 * size, 10)),
    }
    for workers in (1, 2):
        runs[f"costly, {workers}"] = (size // 10, 6, workers, cycle(bench, size // 10, 6, workers, substeps))
    rows = []
    for name, (*shape, done) in runs.items():
        scores = done.report["twin"]["analysis_rmse"], done.report["ensemble"]["analysis_spread"]
        rows.append((name.split(",")[0], *shape, *scores, done.seconds, done.megabytes))
    table(["run", "variables", "cycles", "workers", "RMS error", "spread", "seconds", "peak MB"], rows)

    scored, small, large, one, two = (done for *_, done in runs.values())
    error, growth = scored.report["twin"]["analysis_rmse"], large.seconds / small.seconds
    speed = one.seconds / two.seconds
    say(f"The costly model divides each step into {substeps}.")
    table(
        ["the ensemble's", "is", "target"],
        [
            ("RMS error, over the second half", error, at_most(error, 0.22)),
            ("time ÷ that of a tenth the size", growth, at_most(growth, 13)),
            ("speed with two workers ÷ that with one", speed, at_least(speed, 1.6)),
        ],
    )
