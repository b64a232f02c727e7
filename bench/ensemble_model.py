"""Lorenz-96 as a plugin with no derivatives."""

import numpy as np
import trustvar
from numpy.typing import NDArray

State = NDArray[np.float64]


def slope(x: State) -> State:
    return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8


class Model:
    def __init__(self, substeps: int = 1) -> None:
        self.substeps = substeps

    def apply(self, x: State) -> State:
        dt = 0.05 / self.substeps
        for _ in range(self.substeps):
            a = slope(x)
            b = slope(x + dt / 2 * a)
            c = slope(x + dt / 2 * b)
            x = x + dt / 6 * (a + 2 * b + 2 * c + slope(x + dt * c))
        return x


if __name__ == "__main__":
    trustvar.serve(Model)
