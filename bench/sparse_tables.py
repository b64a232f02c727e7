"""Whole runs on a sparse J and W, beside nested CG, whitening and a direct solve."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import BENCH, PYTHON, REUSE_MEMORY, Bench, CaseError, at_least, measure, say, table

METHOD = """\
Every solver must bring the cost within 1e-8 of the minimum; `excess` is by how much it lies above,
relative to a direct solution whose residual is checked. Times run from the stored matrices to the
solution, and include factorisations. trustvar has its defaults and decides for itself when to stop. A
peer's CG is stopped, at no charge, at the first iterate that is good enough. Tuning is free too: it tries
inner tolerances half a decade apart, and ICC's levels of fill, on a smaller problem. SciPy's and PETSc's
iterations use one core, and CHOLMOD's BLAS all. The direct solve and the unnested CG work on W + JJᵀ,
which needs a linear problem.

A time marked ≈ is an estimate: the run was cut short, and its time for a product is multiplied by the
products that it needed on the largest problem that it finished. Small problems need fewer, so that errs
in the peer's favour."""

# Waking threads for each vector operation costs more than it gains.
PEER_ENV = {"OPENBLAS_NUM_THREADS": "1", **REUSE_MEMORY}
LARGE = 500  # the side of a grid that is too slow to solve every way
LIMIT = 3  # seconds of iteration on a smaller one


@dataclass
class Peer:
    label: str
    name: str
    tuned: bool = False
    target: float | None = None
    limit: float = 1.5  # seconds of iteration on a large problem, before the rest is estimated


PEERS = [
    Peer("SciPy nested CG", "scipy", target=10),
    Peer("SciPy nested CG, tuned", "scipy", tuned=True, target=1),
    Peer("PETSc nested KSP", "petsc", target=4),
    Peer("PETSc nested KSP, tuned", "petsc", tuned=True, target=1),
    # These two come near enough for an estimate to decide a verdict, so they are left to finish.
    Peer("PETSc with ICC", "icc", target=4, limit=300),
    Peer("PETSc with ICC, tuned", "icc", tuned=True, target=1, limit=300),
    Peer("SciPy least_squares, whitened by CHOLMOD, tuned", "whitened", tuned=True, limit=3),
    Peer("SciPy CG on W + JJᵀ, unnested", "dual", target=1.5, limit=3),
]


def peer_command(folder: Path, *words: object) -> tuple[object, ...]:
    return *PYTHON, BENCH / "sparse_peers.py", folder, *words


def export(bench: Bench, name: str, side: int) -> tuple[Path, Any]:
    folder = bench.scratch / f"{name}-{side}"
    folder.mkdir(exist_ok=True)
    measure(bench.program("./bench/worker"), "export", name, side, folder)
    return folder, measure(*peer_command(folder, "prepare"), env=PEER_ENV).report


def tune(bench: Bench, name: str, side: int) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the best settings by peer's name, and the products needed by label."""
    folder, _ = export(bench, name, side)
    measure(*peer_command(folder, "run", "direct", 20, 0, "inf"))
    tuning, products = {}, {}
    for peer in sorted(PEERS, key=lambda peer: not peer.tuned):
        if peer.tuned:
            tuning[peer.name] = report = measure(
                *peer_command(folder, "tune", peer.name), env=PEER_ENV
            ).report
        else:
            levels = tuning.get(peer.name, {"levels": 0})["levels"]
            report = measure(*peer_command(folder, "run", peer.name, 20, levels, "inf"), env=PEER_ENV).report
        products[peer.label] = report["products"]
    return tuning, products


def compare(bench: Bench, name: str, side: int, tuning: dict[str, Any], products: dict[str, int]) -> None:
    """Print one problem's table, and update the tuning and each peer's products for the next size."""
    folder, facts = export(bench, name, side)
    title = f"{name}: {side**2} observations"
    say(f"### {title}, {facts['entries']:.0f} entries a row of W, κ(W) ≈ {facts['kappa']:.0f}")
    direct = bench.best(*peer_command(folder, "run", "direct", 20, 0, "inf"), env=REUSE_MEMORY)
    rows: list[list[object]] = []
    times: dict[str, float] = {}

    def add(label: str, report: Any, megabytes: float, target: float | None = None) -> None:
        times[label] = seconds = report["seconds"]
        ratio, estimated = seconds / times["trustvar"], report["excess"] is None
        time, excess = (f"≈ {seconds:.0f}", "") if estimated else (seconds, f"{report['excess']:.0e}")
        verdict = at_least(ratio, target) if target else ""
        rows.append([label, time, report["products"] or "", excess, megabytes, ratio, verdict])

    ways = [("trustvar", "sparse", None), ("trustvar in state space", "state", None)]
    one_core = [("trustvar on one core", "sparse", {"GOMAXPROCS": "1"})] if side < LARGE else []
    for label, verb, env in (*ways, *one_core):
        ours = bench.best(bench.program("./bench/worker"), verb, name, side, folder, env=env)
        judged = measure(*peer_command(folder, "judge"), env=PEER_ENV).report
        if not judged["excess"] <= 1e-8:
            raise CaseError(f"trustvar's cost on {name} is {judged['excess']:.1e} above the minimum")
        add(label, ours.report | judged, ours.megabytes)
    for peer in PEERS:
        tuned = tuning.get(peer.name, {"levels": 0})
        rung, limit = tuned["rung"] if peer.tuned else 20, peer.limit if side >= LARGE else LIMIT
        command = peer_command(folder, "run", peer.name, rung, tuned["levels"], limit)
        run = bench.best(*command, env=PEER_ENV)
        report, label = run.report, peer.label.replace("ICC", f"ICC({tuned['levels']})")
        if report["excess"] is None:
            made, report["products"] = report["products"], max(report["products"], products[peer.label])
            report["seconds"] += (report["seconds"] - report["set_up"]) * (report["products"] / made - 1)
        products[peer.label] = report["products"]
        if peer.tuned:
            tuned["rung"] = report["rung"]
        if peer.name in tuning:
            label += f": {10 ** (-report['rung'] / 2):.0e}"
        add(label, report, run.megabytes, peer.target)
    add("CHOLMOD on W + JJᵀ, direct", direct.report, direct.megabytes)
    table(["solver", "seconds", "products with W", "excess", "peak MB", "÷ trustvar", "target"], rows)
    winners = [label for label in times if times[label] < times["trustvar"] and "trustvar" not in label]
    say(f"Faster than trustvar here: {'; '.join(winners) or 'none'}.")
    shutil.rmtree(folder)


def section(bench: Bench) -> None:
    say(METHOD)
    cases = (
        {"compact-1": [16]}
        if bench.quick
        else {"5-point": [200], "compact-2": [200], "compact-1": [200, 1000]}
    )
    for name, sides in cases.items():
        tuning, products = tune(bench, name, min(sides[0], 50))
        for side in sides:
            compare(bench, name, side, tuning, products)
