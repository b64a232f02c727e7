"""Serves, on MPI, the class that the first argument names."""

import os
import sys

import numpy as np
import trustvar.mpi
from models import Driven, Script, divide, hold_the_lock  # noqa: F401
from mpi4py import MPI

comm = trustvar.mpi.team()


def shift(v, by):
    return trustvar.mpi.halo(v, 1, 1)[1 + by :][: len(v)]


class Squares:
    def apply(self, x):
        return x * shift(x, 1)

    def tangent(self, x, dx):
        return dx * shift(x, 1) + x * shift(dx, 1)

    def adjoint(self, x, dy):
        return shift(x, 1) * dy + shift(x * dy, -1)


class Lopsided(Squares):
    def local_size(self, n):
        return 1 if comm.rank else n - comm.size + 1


class Total:
    """The sum of the squares, which only the last rank returns."""

    outputs = 1

    def apply(self, x):
        return self.tangent(x, x / 2)

    def tangent(self, x, dx):
        total = comm.allreduce(2 * x @ dx)
        return [total] if comm.rank == comm.size - 1 else []

    def adjoint(self, x, dy):
        return 2 * x * comm.allreduce(np.sum(dy))


class Faulty(Squares):
    """One rank goes wrong while the others wait for its halo."""

    def __init__(self, rank, fault, start=False):
        self.fault = fault if comm.rank == rank else "0"
        if start:
            self.apply(np.zeros(1))

    def apply(self, x):
        eval(self.fault)
        return super().apply(x)


class Signed:
    """Returns the numbers of its team's processes. A negative gain is refused."""

    def __init__(self, gain=1.0):
        if gain < 0:
            raise trustvar.OptionError("the gain is negative")
        self.gain = gain

    def apply(self, x):
        return self.gain * np.full(len(x), os.getpid())


class Worldly(Squares):
    def __init__(self):
        MPI.COMM_WORLD.Get_size()


def after_a_caught_exit(model):
    try:
        sys.exit(3)
    except SystemExit:
        return model


trustvar.mpi.serve(eval(sys.argv[1]))
