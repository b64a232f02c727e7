"""Count the Moré–Garbow–Hillstrom problems that MINPACK, through SciPy, brings to a known minimum.

The residuals, exact Jacobians and the verdict all come from the project's Go definitions.
Needs Go, NumPy and SciPy.
"""

import argparse
import importlib
import json
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# SciPy ships no type information, so a plain import would fail strict checking.
optimize = importlib.import_module("scipy.optimize")

Vector = NDArray[np.float64]
TOLERANCE = 1e-15
MAX_EVALUATIONS = 10000


def ask(server: "subprocess.Popen[str]", what: str, case: int, x: Vector) -> Vector:
    assert server.stdin and server.stdout
    print(what, case, *x.tolist(), file=server.stdin, flush=True)
    reply = server.stdout.readline()
    if not reply:
        raise SystemExit("mghserver stopped")
    return np.array([float(word) for word in reply.split()])


def solve(server: "subprocess.Popen[str]", case: int, start: Vector) -> Vector:
    """Return where lmder ends, with its own scaling by the Jacobian's columns."""
    if not np.isfinite(ask(server, "residuals", case, start)).all():
        return start
    with np.errstate(all="ignore"):
        result = optimize.least_squares(
            lambda x: ask(server, "residuals", case, x),
            start,
            lambda x: ask(server, "jacobian", case, x).reshape(-1, len(x)),
            method="lm",
            x_scale="jac",
            ftol=TOLERANCE,
            xtol=TOLERANCE,
            gtol=TOLERANCE,
            max_nfev=MAX_EVALUATIONS,
        )
    return np.array(result.x, dtype=np.float64)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="list every case, not only the misses")
    parser.add_argument("--factor", type=int, choices=[1, 10, 100], help="only this multiple of the start")
    options = parser.parse_args()
    verdicts: dict[int, list[tuple[bool, bool]]] = {}
    with subprocess.Popen(
        ["go", "run", "./mghserver"],
        cwd=Path(__file__).parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as server:
        assert server.stdout
        listing = server.stdout.readline()
        if not listing:
            raise SystemExit("mghserver did not start")
        for index, case in enumerate(json.loads(listing)):
            if options.factor not in (None, case["factor"]):
                continue
            x = solve(server, index, np.array(case["start"], dtype=np.float64))
            squares, known, least = ask(server, "verdict", index, x)
            verdicts.setdefault(case["factor"], []).append((bool(known), bool(least)))
            if options.all or not known:
                word = "least" if least else "local" if known else "missed"
                print(f"{word:6} x{case['factor']:<3} {case['name']}: sum of squares {squares:.9g}")
    for factor, rows in verdicts.items():
        reached, best = map(sum, zip(*rows, strict=True))
        print(f"x{factor}: {reached} of {len(rows)} reach a known minimum, {best} the least one")


if __name__ == "__main__":
    main()
