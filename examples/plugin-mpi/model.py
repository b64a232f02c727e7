"""A trustvar plugin on MPI: Lorenz-96, with an arc of the ring on each rank.

The methods see only this rank's arc, and borrow its neighbours' ends at every stage.
"""

from dataclasses import dataclass

import numpy as np
import trustvar.mpi
from trustvar import Vector


class Arc:
    """This rank's part of a vector. Indexing shifts it: element i of arc[k] is element i + k."""

    def __init__(self, part: Vector) -> None:
        self.wide = trustvar.mpi.halo(part, before=2, after=2)

    def __getitem__(self, shift: int) -> Vector:
        return self.wide[2 + shift : len(self.wide) - 2 + shift]


@dataclass
class Lorenz96:
    """One classical Runge-Kutta step."""

    forcing: float = 8.0
    dt: float = 0.05

    def tendency(self, s: Arc) -> Vector:
        return (s[1] - s[-2]) * s[-1] - s[0] + self.forcing

    def stages(self, x: Vector) -> list[tuple[float, float, Arc]]:
        """Return each stage s, with the weights of f(s) in the step and in the next stage."""
        stages: list[tuple[float, float, Arc]] = []
        for b, c in (1 / 6, 1 / 2), (1 / 3, 1 / 2), (1 / 3, 1.0), (1 / 6, 0.0):
            s = Arc(x + stages[-1][1] * self.tendency(stages[-1][2]) if stages else x)
            stages.append((b * self.dt, c * self.dt, s))
        return stages

    def apply(self, x: Vector) -> Vector:
        for b, _, s in self.stages(x):
            x += b * self.tendency(s)
        return x

    def tangent(self, x: Vector, dx: Vector) -> Vector:
        dy, ds = dx, dx
        for b, c, s in self.stages(x):
            d = Arc(ds)
            df = (d[1] - d[-2]) * s[-1] + (s[1] - s[-2]) * d[-1] - d[0]
            dy, ds = dy + b * df, dx + c * df
        return dy

    def adjoint(self, x: Vector, dy: Vector) -> Vector:
        dx, ds = dy, np.zeros_like(dy)
        for b, c, s in reversed(self.stages(x)):
            df = Arc(b * dy + c * ds)
            ds = df[-1] * s[-2] - df[2] * s[1] + df[1] * (s[2] - s[-1]) - df[0]
            dx = dx + ds
        return dx


if __name__ == "__main__":
    trustvar.mpi.serve(Lorenz96)
