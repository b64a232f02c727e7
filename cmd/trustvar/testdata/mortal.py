"""Runs an example's model, and kills a process at each of the listed calls.

Arguments: the script, then RANK:CALL for each life in turn.
"""

import os
import runpy
import signal
import sys

import trustvar

script, *deaths = sys.argv[1:]
model = runpy.run_path(script)["Lorenz96"]
life = sum(name.startswith("died-") for name in os.listdir())
rank, countdown = map(int, deaths[life].split(":")) if life < len(deaths) else (-1, 0)


class Mortal(model):
    def stages(self, x):
        global countdown
        countdown -= 1
        if countdown == 0 and rank == int(os.environ.get("OMPI_COMM_WORLD_RANK", 0)):
            os.mkdir(f"died-{life}")
            os.kill(os.getpid(), signal.SIGKILL)
        return super().stages(x)


getattr(trustvar, "mpi", trustvar).serve(Mortal)
