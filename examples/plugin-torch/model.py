"""A trustvar plugin: the Kuramoto-Sivashinsky equation in PyTorch, with no derivative written."""

import importlib
import math
from typing import Any

import trustvar

torch = importlib.import_module("torch")  # `import torch`, in a form that type-checks without it


def kuramoto_sivashinsky(u: Any, length: float = 22.0, dt: float = 0.25) -> Any:
    """Advance u_t = -u u_x - u_xx - u_xxxx on a ring by dt.

    The linear terms are integrated exactly in Fourier space, and advection by Heun's method.
    """
    n = len(u)
    k = 2 * math.pi / length * torch.arange(n // 2 + 1, dtype=torch.float64)
    growth = torch.exp(dt * (k**2 - k**4))

    def advection(spectrum: Any) -> Any:
        return -0.5j * k * torch.fft.rfft(torch.fft.irfft(spectrum, n) ** 2)

    start = torch.fft.rfft(u)
    slope = advection(start)
    guess = growth * (start + dt * slope)
    return torch.fft.irfft(growth * (start + dt / 2 * slope) + dt / 2 * advection(guess), n)


if __name__ == "__main__":
    trustvar.serve(trustvar.from_torch(kuramoto_sivashinsky))
