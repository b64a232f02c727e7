"""Whole runs through the command: the station analysis, 4D-Var and a large grid."""

import json
import math
import random
from pathlib import Path

from harness import ROOT, Bench, CaseError, Measured, at_least, at_most, measure, say, table

STATIONS_MINIMUM = 397.8564793  # by dense algebra
WINDOW = [0, 2, 4]


def run(bench: Bench, file: Path, *settings: str) -> Measured:
    """A run that does not converge exits with an error, and so fails the section."""
    changes = [word for setting in settings for word in ("--set", setting)]
    output = bench.scratch / "results"
    return bench.best(
        bench.program("./cmd/trustvar"), "run", file, "--output", output, "--json", "--quiet", *changes
    )


def stations(bench: Bench) -> None:
    key = "observations.stations.covariance."
    fixed, plain = "solver.accuracy.fixed=1e-10", key + "preconditioner=none"
    cases: dict[str, list[str]] = {
        "fixed 1e-10, no preconditioner": [fixed, plain],
        "truncation alone": [plain],
        "preconditioning alone": [fixed],
        "both (the default)": [],
        "`inverse: cholesky`": [key + "inverse=cholesky"],
    }
    rows, baseline = [], 0
    for label, settings in cases.items():
        done = run(bench, ROOT / "configs/stations.yaml", *settings)
        products, cost = done.report["counts"]["covariance_products"], done.report["cost"]
        if abs(cost / STATIONS_MINIMUM - 1) > 1e-8 + done.report["cost_error"] / cost:
            raise CaseError(f"{label}: the cost is {cost}, but the minimum is {STATIONS_MINIMUM}")
        baseline = baseline or products
        saving = baseline / products if products else ""
        verdict = "" if settings else at_least(baseline / products, 15)
        rows.append((label, products, saving, verdict, f"{cost:.7f}", done.seconds, done.megabytes))
    say(f"Times are of the whole command. Dense algebra gives a minimum cost of {STATIONS_MINIMUM}.")
    table(["inner solves", "products with R", "times fewer", "target", "cost", "seconds", "peak MB"], rows)


def run_twin(bench: Bench, problem: dict[str, object]) -> Measured:
    file = bench.scratch / "twin.json"
    file.write_text(json.dumps(problem))
    return run(bench, file)


def scaling(runs: dict[int, Measured], seconds: float = 60, gigabytes: float = 4) -> None:
    say("Times are of the whole command, making the twin and writing the results included.")
    rows = []
    for size, done in runs.items():
        report, counts = done.report, done.report["counts"]
        work = counts["iterations"], counts["cg_iterations"], counts["covariance_products"]
        remaining = f"{report['remaining_decrease'] / report['cost']:.0e}"
        errors = f"{report['twin']['background_rmse']:.3f} → {report['twin']['analysis_rmse']:.3f}"
        observations = report["observations"][0]["used"]
        rows.append((size, observations, *work, remaining, errors, done.seconds, done.megabytes))
    work_names = ["steps", "CG iterations", "products with R"]
    table(
        ["variables", "observations", *work_names, "decrease left", "RMS error", "seconds", "peak MB"], rows
    )
    small, large = runs.values()
    figures = [
        ("seconds", large.seconds, seconds),
        ("GB", large.megabytes / 1e3, gigabytes),
        ("time ÷ that of a tenth the size", large.seconds / small.seconds, 13),
        ("memory ÷ that of a tenth the size", large.megabytes / small.megabytes, 13),
    ]
    table(
        ["the larger run's", "is", "target"], [(name, got, at_most(got, most)) for name, got, most in figures]
    )


def lorenz(bench: Bench) -> None:
    say(
        f"A twin in which every other variable is observed after {WINDOW} steps of 0.05, with Gaspari–Cohn "
        "errors. Memory adds the peaks of the host and the plugin, so what they share counts twice."
    )
    runs, checkpoints = {}, []
    for size in (100, 1000) if bench.quick else (10**5, 10**6):
        network = {
            "operator": {"select": {"from": 0, "to": size - 2, "step": 2}},
            "repeat_at": WINDOW,
            "covariance": {"sigma": 0.3, "correlation": "gaspari-cohn", "length": 4, "nugget": 0.2},
        }
        problem = {
            "size": size,
            "model": {"builtin": "lorenz96"},
            "twin": {"seed": 1, "truth": 8, "perturbation": 0.01, "spin_up": 500},
            "background": {"covariance": {"sigma": 0.6}},
            "observations": [network],
        }
        runs[size] = run_twin(bench, problem)
        worker, file = bench.program("./bench/worker"), bench.scratch / "twin.json"
        spent = measure(worker, "checkpoints", file, bench.scratch / "checkpoints").report
        share = 100 * (spent["copying"] + spent["writing"]) / runs[size].seconds
        checkpoints.append((size, spent["copying"], spent["writing"], share, at_most(share, 3)))
    scaling(runs, seconds=20, gigabytes=1.5)
    say("Checkpoints are timed in a second run. They are written beside the solver, but counted in full.")
    table(["variables", "seconds copying", "seconds writing", "% of the run", "target"], checkpoints)
    rows = []
    for size, done in runs.items():
        counts = done.report["counts"]
        # A step also takes an adjoint for its gradient, and a linearisation.
        pairs = counts["cg_iterations"] + counts["evaluations"] + counts["iterations"] / 2
        times = measure(bench.program("./bench/worker"), "transport", size, WINDOW).report
        each = times["remote"] - times["local"]
        share = 100 * pairs * each / done.seconds
        rows.append((size, 1e3 * each, round(pairs), share, at_most(share, 15) if each > 0 else "too noisy"))
    say(
        "Transport is an estimate: what a plugin adds to a tangent and an adjoint over this window, "
        "measured on a model that only copies, times the run's pairs of calls."
    )
    table(["variables", "ms a pair", "pairs", "% of the run", "target"], rows)


def global_twin(bench: Bench, rows: int, columns: int, rng: random.Random) -> dict[str, object]:
    count = rows * columns // 10
    spacing = 6371 * math.sqrt(4 * math.pi / count)
    places = (f"{math.degrees(math.asin(rng.uniform(-1, 1)))},{rng.uniform(0, 360)}" for _ in range(count))
    (bench.scratch / "places.csv").write_text("\n".join(["lat,lon", *places, ""]))
    errors = {"sigma": 0.5, "correlation": "gaspari-cohn", "length": 1.5 * spacing, "nugget": 0.2}
    network = {"file": "places.csv", "lat": "lat", "lon": "lon", "operator": "interpolate"}
    return {
        "grid": {
            "lat": {"from": -90, "to": 90, "step": 180 / (rows - 1)},
            "lon": {"from": 0, "to": 360 - 360 / columns, "step": 360 / columns},
        },
        "twin": {"seed": 1, "truth": 0},
        "background": {"covariance": {"sigma": 1, "correlation": "matern", "length": 3 * spacing}},
        "observations": [network | {"covariance": errors}],
    }


def grid(bench: Bench) -> None:
    say(
        "A global twin with a Matérn B, and a tenth as many scattered observations with a Gaspari–Cohn R. "
        "Their lengths are 3 and 1.5 times the observations' spacing, so that both sizes are equally hard."
    )
    runs, rng = {}, random.Random(1)
    for rows, columns in ((20, 50), (80, 125)) if bench.quick else ((225, 450), (703, 1440)):
        runs[rows * columns] = run_twin(bench, global_twin(bench, rows, columns, rng))
    scaling(runs)
    iterations = runs[max(runs)].report["counts"]["cg_iterations"]
    say(f"The larger run takes {iterations} CG iterations ({at_most(iterations, 15)}).")
