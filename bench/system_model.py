"""A system of any size, whose observations come in clusters of ten neighbouring points.

The clusters are too far apart to affect each other, so the least cost is the same at every size.
"""

import re
from pathlib import Path

import numpy as np
import trustvar.mpi
from mpi4py import MPI
from trustvar import Vector

CLUSTER, BEND = 10, 0.05


class Clusters:
    """Each observation is x + BEND·x² at its point. B smooths over three points."""

    def __init__(self, size: int, observations: int) -> None:
        ranks, spacing = MPI.COMM_WORLD.size, size * CLUSTER // observations
        self.n = size // ranks
        self.observed = (np.arange(0, self.n, spacing)[:, None] + np.arange(CLUSTER)).ravel()

    def background(self) -> Vector:
        return np.ones(self.n)

    def covariance(self, v: Vector) -> Vector:
        ends = trustvar.mpi.halo(v[[0, -1]], before=1, after=1)
        product = np.convolve(v, [0.4, 1, 0.4], "same")
        product[[0, -1]] += 0.4 * ends[[0, -1]]
        return product

    def apply(self, x: Vector) -> Vector:
        return x.take(self.observed) * (1 + BEND * x.take(self.observed))

    def slopes(self, x: Vector) -> Vector:
        return 1 + 2 * BEND * x.take(self.observed)

    def tangent(self, x: Vector, dx: Vector) -> Vector:
        return self.slopes(x) * dx.take(self.observed)

    def adjoint(self, x: Vector, dy: Vector) -> Vector:
        dx = np.zeros(self.n)
        dx[self.observed] = self.slopes(x) * dy
        return dx

    def write(self, x: Vector, folder: str) -> None:
        """Save this rank's peak memory, in place of the analysis."""
        peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        Path(folder, f"peak-{MPI.COMM_WORLD.rank}.kB").write_text(peak)


if __name__ == "__main__":
    trustvar.mpi.serve(Clusters)
