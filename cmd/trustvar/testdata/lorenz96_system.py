"""The MPI example's Lorenz-96 as a system, observed everywhere at the start and the end of its window.

If there is a file "halt", the last rank removes it in the middle of a run, says "halted" and waits.
"""

import os
import runpy
import sys
import time

import numpy as np
import trustvar.mpi
from mpi4py import MPI

Lorenz96 = runpy.run_path(sys.argv[1])["Lorenz96"]


class System:
    def __init__(self):
        self.comm, self.model, self.applied = MPI.COMM_WORLD, Lorenz96(), 0
        self.xb = np.array_split(np.loadtxt("xb.txt"), self.comm.size)[self.comm.rank]

    def background(self):
        return self.xb

    def covariance(self, v):
        return 0.64 * v

    def states(self, x):
        states = [x]
        for _ in range(3):
            states.append(self.model.apply(states[-1].copy()))
        return states

    def joined(self, first, last):
        """Rank 0 has all the observations, so that their order does not depend on the ranks."""
        parts = self.comm.gather((first, last))
        return np.concatenate([p[k] for k in (0, 1) for p in parts]) if parts else np.empty(0)

    def apply(self, x):
        self.applied += 1
        if self.applied == 7 and self.comm.rank == self.comm.size - 1 and os.path.exists("halt"):
            os.remove("halt")
            print("halted", file=sys.stderr, flush=True)
            time.sleep(600)
        return self.joined(x, self.states(x)[-1])

    def tangent(self, x, dx):
        last = dx
        for state in self.states(x)[:-1]:
            last = self.model.tangent(state, last)
        return self.joined(dx, last)

    def adjoint(self, x, dy):
        both = self.comm.bcast(dy).reshape(2, -1)
        first, last = np.array_split(both, self.comm.size, axis=1)[self.comm.rank]
        for state in reversed(self.states(x)[:-1]):
            last = self.model.adjoint(state, last)
        return first + last

    def write(self, x, folder):
        if parts := self.comm.gather(x):
            np.save(os.path.join(folder, "solution.npy"), np.concatenate(parts))


trustvar.mpi.serve(System)
