"""A trustvar plugin: one Runge-Kutta step of Lorenz-96. See run.yaml for its use."""

import numpy as np
import trustvar
from trustvar import Vector


class Lorenz96:
    def __init__(self, forcing: float = 8.0, dt: float = 0.05) -> None:
        if dt <= 0:
            raise trustvar.OptionError(f"dt must be positive, but is {dt}")
        self.forcing = forcing
        # Stage k + 1 is x + c[k] f(stage k), and the step is x + the sum of b[k] f(stage k).
        self.b = [dt / 6, dt / 3, dt / 3, dt / 6]
        self.c = [dt / 2, dt / 2, dt, 0.0]

    def apply(self, x: Vector) -> Vector:
        y, s = x, x
        for b, c in zip(self.b, self.c, strict=True):
            f = self.tendency(s)
            y, s = y + b * f, x + c * f
        return y

    def tangent(self, x: Vector, dx: Vector) -> Vector:
        dy, ds = dx, dx
        for b, c, s in zip(self.b, self.c, self.stages(x), strict=True):
            df = (at(ds, 1) - at(ds, -2)) * at(s, -1) + (at(s, 1) - at(s, -2)) * at(ds, -1) - ds
            dy, ds = dy + b * df, dx + c * df
        return dy

    def adjoint(self, x: Vector, dy: Vector) -> Vector:
        dx, ds = dy, np.zeros_like(dy)
        for b, c, s in reversed(list(zip(self.b, self.c, self.stages(x), strict=True))):
            df = b * dy + c * ds
            ds = at(df, -1) * at(s, -2) - at(df, 2) * at(s, 1) + at(df, 1) * (at(s, 2) - at(s, -1)) - df
            dx = dx + ds
        return dx

    def tendency(self, s: Vector) -> Vector:
        return (at(s, 1) - at(s, -2)) * at(s, -1) - s + self.forcing

    def stages(self, x: Vector) -> list[Vector]:
        stages = [x]
        for c in self.c[:3]:
            stages.append(x + c * self.tendency(stages[-1]))
        return stages


def at(v: Vector, shift: int) -> Vector:
    """Return the vector whose element i is element i + shift of v, around the ring."""
    return np.concatenate((v[shift:], v[:shift]))


if __name__ == "__main__":
    trustvar.serve(Lorenz96)
