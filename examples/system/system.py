"""A trustvar system: a wind on a ring, which carries itself along. Each rank holds an arc of it."""

import os

import numpy as np
import trustvar.mpi
from mpi4py import MPI
from trustvar import Vector

COURANT = 0.2  # the time step, divided by the distance between points


def left(x: Vector) -> Vector:
    """Return the value to the left of each point. The first is on another rank."""
    return trustvar.mpi.halo(x, before=1, after=0)[:-1]


def right(x: Vector) -> Vector:
    return trustvar.mpi.halo(x, before=0, after=1)[1:]


def smooth(x: Vector) -> Vector:
    return (left(x) + 2 * x + right(x)) / 4


class Wind:
    """Every fourth point is observed, after some steps."""

    def __init__(self, size: int, steps: int = 5, sigma: float = 0.5) -> None:
        self.rank, ranks = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
        self.points = np.arange(size * self.rank // ranks, size * (self.rank + 1) // ranks)
        self.observed = np.flatnonzero(self.points % 4 == 0)
        self.size, self.steps, self.sigma = size, steps, sigma

    def background(self) -> Vector:
        wind: Vector = 2 + np.sin(2 * np.pi * self.points / self.size)
        return wind

    def covariance(self, v: Vector) -> Vector:
        return self.sigma**2 * smooth(smooth(v))

    def states(self, x: Vector) -> list[Vector]:
        """Return the wind at the start and after each step."""
        states = [x]
        for _ in range(self.steps):
            x = x - COURANT * x * (x - left(x))
            states.append(x)
        return states

    def apply(self, x: Vector) -> Vector:
        return self.states(x)[-1].take(self.observed)

    def tangent(self, x: Vector, dx: Vector) -> Vector:
        for u in self.states(x)[:-1]:
            dx = dx - COURANT * ((2 * u - left(u)) * dx - u * left(dx))
        return dx.take(self.observed)

    def adjoint(self, x: Vector, dy: Vector) -> Vector:
        dx = np.zeros_like(x)
        dx[self.observed] = dy
        for u in reversed(self.states(x)[:-1]):
            dx = dx - COURANT * ((2 * u - left(u)) * dx - right(u * dx))
        return dx

    def write(self, x: Vector, folder: str) -> None:
        np.save(os.path.join(folder, f"wind-{self.rank}.npy"), x)


if __name__ == "__main__":
    trustvar.mpi.serve(Wind)
