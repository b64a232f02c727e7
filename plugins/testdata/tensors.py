"""Serves, through autograd, the function that the first argument names."""

import sys

import torch
import trustvar


def driven(x, step, gain):
    if gain < 0:
        raise trustvar.OptionError("gain must not be negative")
    x += gain * torch.sin(x + step)
    return x.reshape(-1, 1)


class Driven(torch.nn.Module):
    def forward(self, x, gain=1.0, step=0):
        return driven(x, step, gain)


trustvar.serve(trustvar.from_torch(eval(sys.argv[1])))
