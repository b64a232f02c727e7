"""Runs the MPI example's model. If the file `halt` exists, rank 0 removes it part of the way
through the run, prints "halted", and waits for the file `go on`.

Rank 0 also says where it runs, and whether it has the host's shared memory.
"""

import itertools
import os
import runpy
import sys
import time
from pathlib import Path

import trustvar.mpi
from mpi4py import MPI

calls = itertools.count()


class Halting(runpy.run_path(sys.argv[1])["Lorenz96"]):
    def stages(self, x):
        call = next(calls) if MPI.COMM_WORLD.rank == 0 else None
        if call == 0:
            shares = "memfd:trustvar" in Path("/proc/self/maps").read_text()
            print(f"rank 0 is on {os.uname().nodename}, shared memory: {shares}")
        if call == 200 and os.path.exists("halt"):
            os.remove("halt")
            print("halted")
            while not os.path.exists("go on"):
                time.sleep(0.02)
        return super().stages(x)


trustvar.mpi.serve(Halting)
