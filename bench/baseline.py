"""The large grid, side by side with another build of the command."""

import json
import os
import random
from pathlib import Path

from harness import Bench, CaseError, Measured, at_most, measure, say, table
from runs import global_twin

VARIABLE = "TRUSTVAR_BASELINE"


def section(bench: Bench) -> None:
    if not os.environ.get(VARIABLE):
        say(f"Skipped: set {VARIABLE} to the path of another build of the command.")
        return
    builds = {"baseline": Path(os.environ[VARIABLE]).resolve(), "this": bench.program("./cmd/trustvar")}
    rows, columns = (80, 125) if bench.quick else (703, 1440)
    file = bench.scratch / "twin.json"
    file.write_text(json.dumps(global_twin(bench, rows, columns, random.Random(1))))

    runs: dict[str, list[Measured]] = {name: [] for name in builds}
    for _ in range(1 if bench.quick else 3):
        for name, command in builds.items():
            output = bench.scratch / f"results-{name}"
            runs[name].append(measure(command, "run", file, "--output", output, "--json", "--quiet"))
    best = {name: min(done, key=lambda run: run.seconds) for name, done in runs.items()}
    if abs(best["this"].report["cost"] / best["baseline"].report["cost"] - 1) > 1e-7:
        raise CaseError(f"the minima differ: {[run.report['cost'] for run in best.values()]}")

    say(f"The global twin of {rows * columns} points. The builds take turns, and each has its least time.")
    table(
        ["build", "CG iterations", "seconds", "peak MB"],
        [(name, r.report["counts"]["cg_iterations"], r.seconds, r.megabytes) for name, r in best.items()],
    )
    ratio = best["this"].seconds / best["baseline"].seconds
    say(f"This build takes {ratio:.2f} of the baseline's time ({at_most(ratio, 0.5)}).")
