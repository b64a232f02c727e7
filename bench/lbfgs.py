"""4D-Var beside a short script that uses L-BFGS."""

from harness import (
    BENCH,
    PYTHON,
    REUSE_MEMORY,
    ROOT,
    Bench,
    CaseError,
    at_least,
    at_most,
    measure,
    say,
    table,
)
from runs import run

PEER = (*PYTHON, BENCH / "lbfgs_peer.py")


def section(bench: Bench) -> None:
    say(
        "A sweep is a tangent with an adjoint, or an evaluation with its gradient. trustvar's include its "
        "proof of convergence. L-BFGS-B is stopped, at no charge, once it reaches the same cost. "
        "The script runs with its allocator set to reuse memory, and also as it comes."
    )
    rows = []
    for size, seeds in {200: 1}.items() if bench.quick else {10**4: 5, 10**5: 3}.items():
        for seed in range(1, seeds + 1):
            measure(*PEER, "make", bench.scratch, size, seed)
            ours = run(bench, bench.scratch / "run.json")
            cost, counts = ours.report["cost"], ours.report["counts"]
            solve = (*PEER, "solve", bench.scratch, cost)
            peer = min((measure(*solve, env=REUSE_MEMORY) for _ in range(2)), key=lambda done: done.seconds)
            if abs(peer.report["initial_cost"] / ours.report["initial_cost"] - 1) > 1e-9:
                raise CaseError(f"the problems differ: {peer.report} against {ours.report['initial_cost']}")
            sweeps, theirs = counts["cg_iterations"] + counts["evaluations"], peer.report["sweeps"]
            work: list[object] = [sweeps, theirs, at_most(sweeps / theirs, 1.5)]
            speed = at_least(peer.seconds / ours.seconds, 4) if size >= 10**5 else ""
            if peer.report["cost"] > cost:
                work[2], speed = "L-BFGS ends at a higher cost", ""
            rows.append((size, seed, *work, ours.seconds, peer.seconds, speed, measure(*solve).seconds))
    names = ["sweeps", "L-BFGS's", "target", "seconds", "L-BFGS's", "target", "as it comes"]
    table(["variables", "seed", *names], rows)


def channel(bench: Bench) -> None:
    say(
        "The window is that of configs/qg-4dvar.yaml. gonum's L-BFGS has ten pairs and Moré and Thuente's "
        "line search, works in the variables of a square root of B, and is stopped at trustvar's cost. "
        "With some seeds a wind is calm at the minimum, where the cost then has a kink."
    )
    rows = []
    for tolerance in (0.1,) if bench.quick else (1e-3, 1e-8):
        for seed in range(1, 2 if bench.quick else 7):
            settings = f"twin.seed={seed}", f"solver.tolerance={tolerance}"
            worker, file = bench.program("./bench/worker"), ROOT / "configs/qg-4dvar.yaml"
            done = measure(worker, "lbfgs", file, *settings).report
            verdict = at_most(done["sweeps"] / done["peer_sweeps"], 1.5)
            if done["peer_cost"] > done["cost"]:
                verdict = "L-BFGS ends at a higher cost"
            rows.append((tolerance, seed, done["status"], done["sweeps"], done["peer_sweeps"], verdict))
    table(["tolerance", "seed", "status", "sweeps", "L-BFGS's", "target"], rows)
