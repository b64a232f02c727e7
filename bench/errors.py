"""The cost of the analysis error beside that of its run, and the time that tuning takes."""

import json
import math
import random
from pathlib import Path

from harness import ROOT, Bench, Measured, at_most, measure, say, table
from runs import global_twin, run

STATIONS = ROOT / "configs/stations.yaml"
STATIONS_OPTIMUM = 994.975  # the least negative log likelihood, by dense algebra


def tune(bench: Bench, file: Path, *settings: str) -> Measured:
    changes = [word for setting in settings for word in ("--set", setting)]
    command = bench.program("./cmd/trustvar")
    return measure(command, "tune", file, "--output", bench.scratch / "tuned", "--json", "--quiet", *changes)


def save(bench: Bench, problem: dict[str, object]) -> Path:
    file = bench.scratch / "twin.json"
    file.write_text(json.dumps(problem))
    return file


def error_fields(bench: Bench) -> None:
    rows, columns = (80, 125) if bench.quick else (703, 1440)
    large = save(bench, global_twin(bench, rows, columns, random.Random(1)))
    lines = []
    for label, file, times, accuracy in ("stations", STATIONS, 2, 0.02), ("global grid", large, 5, 0.05):
        plain, done = run(bench, file), run(bench, file, "diagnostics.analysis_error=true")
        error, longer = done.report["analysis_error"], done.seconds / plain.seconds
        larger = done.megabytes / plain.megabytes
        found = error["method"], error["accuracy"], at_most(error["accuracy"], accuracy)
        spent = done.seconds, longer, at_most(longer, times), larger, at_most(larger, 2)
        lines.append((label, *found, *spent))
    say("Times and peak memory are of the whole command, with the analysis error and without it.")
    costs = ["seconds", "÷ the plain run's", "target", "memory ÷ the plain run's", "target"]
    table(["analysis", "method", "RMS error at the probes", "target", *costs], lines)


def tuned_stations(bench: Bench) -> None:
    corners = [(b, length, o) for b in (0.5579, 55.79) for length in (21.58, 2158) for o in (0.1167, 11.67)]
    seconds, misses = [], []
    for sigma_b, length, sigma_o in corners[:1] if bench.quick else corners:
        done = tune(
            bench,
            STATIONS,
            f"background.covariance.sigma={sigma_b}",
            f"background.covariance.length={length}",
            f"observations.stations.covariance={{sigma: {sigma_o}}}",
        )
        seconds.append(done.seconds)
        misses.append(abs(done.report["after"]["negative_log_likelihood"] - STATIONS_OPTIMUM))
    say("The stations are tuned from every start that is wrong tenfold in each of σb, the length and σo.")
    figures = [("seconds", max(seconds), 10), ("miss in log likelihood", max(misses), 1)]
    table(["the worst", "is", "target"], [(name, got, at_most(got, most)) for name, got, most in figures])


def tuned_twins(bench: Bench) -> None:
    lines = []
    for rows, columns in ((20, 50), (40, 100)) if bench.quick else ((225, 450), (703, 1440)):
        problem = global_twin(bench, rows, columns, random.Random(1))
        done = tune(bench, save(bench, problem))
        report, errors = done.report, done.report["standard_errors"]
        misses = {key: abs(report["tuned"][key] - truth) for key, truth in report["initial"].items()}
        worst = max(miss / (errors[key] or math.inf) for key, miss in misses.items())
        share = max(100 * miss / report["initial"][key] for key, miss in misses.items())
        used = report["after"]["used"]
        lines.append((used, done.seconds, 1e3 * done.seconds / used, done.megabytes, share, worst))
    say("The large grid's twin is tuned in both sigmas and both lengths, from their true values.")
    table(["observations", "seconds", "ms each", "peak MB", "worst miss, %", "in standard errors"], lines)


def section(bench: Bench) -> None:
    error_fields(bench)
    tuned_stations(bench)
    tuned_twins(bench)
