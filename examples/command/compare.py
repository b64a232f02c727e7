"""Fit the aquifer with SciPy's least_squares, and print the runs, cost and solution for several steps."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares  # type: ignore[import]

SIGMA = 0.01
MEASURED = np.loadtxt("measured.txt")


def heads(t: NDArray[np.float64]) -> NDArray[np.float64]:
    """Run the program once. The heads are NaN if it fails."""
    text = Path("aquifer.tpl").read_text()
    for j, value in enumerate(t, 1):
        text = text.replace("{{t" + str(j) + "}}", repr(float(value)))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "aquifer.in").write_text(text)
        shutil.copy("wells.dat", folder)
        run = subprocess.run([Path("aquifer").resolve()], cwd=folder, capture_output=True, check=False)
        if run.returncode != 0:
            return np.full(len(MEASURED), np.nan)
        return np.loadtxt(Path(folder, "heads.out"))


def fit(method: str, step: float) -> list[float]:
    """Return the runs that a fit takes, its cost and its parameters."""
    runs = 0

    def residuals(t: NDArray[np.float64]) -> NDArray[np.float64]:
        nonlocal runs
        runs += 1
        return (heads(t) - MEASURED) / SIGMA

    result = least_squares(residuals, np.full(20, 100.0), method=method, diff_step=step)
    return [runs, result.cost, *result.x]


if __name__ == "__main__":
    for method in "trf", "dogbox", "lm":
        for step in [float(word) for word in sys.argv[1:]] or [0.3, 0.1, 0.03, 0.01, 0.001]:
            print(method, step, *fit(method, step))
