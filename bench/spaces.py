"""Observation space beside state space and a dense script, and what truncation is worth by itself."""

from harness import BENCH, PYTHON, REUSE_MEMORY, ROOT, Bench, CaseError, at_most, measure, say, table
from runs import STATIONS_MINIMUM, run


def stations(bench: Bench) -> None:
    key, rows = "observations.stations.covariance", list[list[object]]()
    errors = {"independent, of 0.5": key + "={sigma: 0.5}", "correlated": key + ".inverse=auto"}
    for label, setting in errors.items():
        for space in ("state", "auto"):
            done = run(bench, ROOT / "configs/stations.yaml", setting, f"solver.space={space}")
            iterations = done.report["counts"]["cg_iterations"]
            verdict = at_most(iterations, 10) if space == "auto" else ""
            rows.append([label, f"`space: {space}`", iterations, verdict, done.seconds, done.megabytes])
    peer = measure(*PYTHON, BENCH / "stations_peer.py", bench.scratch / "results", env=REUSE_MEMORY)
    if abs(peer.report["cost"] / STATIONS_MINIMUM - 1) > 1e-8 or peer.report["difference"] > 1e-2:
        raise CaseError(f"the script's analysis is another: {peer.report}")
    rows.append(["correlated", "dense optimal interpolation in NumPy", "", "", peer.seconds, peer.megabytes])
    say("Times are of the whole command. The script is given the reports that trustvar has screened.")
    table(["errors", "solver", "CG iterations", "target", "seconds", "peak MB"], rows)


def costly(bench: Bench) -> None:
    side, worker = 8 if bench.quick else 24, bench.program("./bench/worker")
    fixed, adaptive = (bench.best(worker, "costly", side, rule).report for rule in ("fixed", "adaptive"))
    if abs(fixed["cost"] / adaptive["cost"] - 1) > 2e-8:
        raise CaseError(f"the minima differ: {fixed} against {adaptive}")
    say(
        f"W is a plugin that computes all its {side**2}² entries afresh for every product. "
        "Both runs are in state space, and neither has a preconditioner for W."
    )
    rows = [
        (label, done["products"], done["seconds"], fixed["seconds"] / done["seconds"])
        for label, done in (("`{fixed: 1e-10}`", fixed), ("truncated, the default", adaptive))
    ]
    table(["inner solves", "products with W", "seconds", "times as fast"], rows)
