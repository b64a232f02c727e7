"""Serve a model whose state is divided among MPI ranks.

from mpi4py import MPI
import trustvar.mpi

class Model: ...                     # as for trustvar.serve, but on this rank's part

trustvar.mpi.serve(Model, MPI.COMM_WORLD)
"""

import contextlib
import inspect
import os
import sys

from . import _process

_process.require({"mpi4py": "mpi4py"})

import numpy as np  # noqa: E402
from mpi4py import MPI  # noqa: E402

from . import _ranks, _serve  # noqa: E402
from ._values import Vector  # noqa: E402

__all__ = ["halo", "serve", "team"]

_UP, _DOWN = 32001, 32002  # tags, near the least upper bound that MPI allows

_team: MPI.Comm | None = None


def serve(model: object, comm: MPI.Comm = MPI.COMM_WORLD) -> None:
    """Be trustvar.serve for all the ranks of comm, each of which must call this.

    Rank 0 talks to the host. Every rank builds the model, and its methods are called on all
    ranks together, each with that rank's part of the vectors. The parts are contiguous, in
    the order of the ranks, and as equal as can be, unless the model has a method
    local_size(n) that returns the length of this rank's part of a state of n values.
    What the ranks return is joined in the same order.

    With `workers` in the run file, comm is divided into that many teams. Each team is then a model
    of its own, with a whole state, and must communicate through team() and not through comm.

    An exception on any rank is reported to the host, and ends the job.
    """
    if _process.is_helper():
        return
    global _team
    if _team is None or comm != MPI.COMM_WORLD:
        _team = _divide(comm)
    if _process.TEAMS > 1 and comm.rank == 0:
        _warn_of_world(model)
    private = _team.Dup()  # so that no message of ours can match one of the model's
    if private.rank == 0:
        _serve.run(_ranks.Leader(model, private))
    else:
        _ranks.Follower(model, private).follow()
    private.Free()
    # sitecustomize takes the last call of sys.exit for the rank's status, even one that the model caught.
    with contextlib.suppress(SystemExit):
        sys.exit(0)


def team() -> MPI.Comm:
    """Return the communicator of the ranks that share a state with this one.

    Without `workers` those are all the ranks. A script that needs it before serve must ask for it
    on every rank.
    """
    global _team
    if _team is None:
        _team = _divide(MPI.COMM_WORLD)
    return _team


def _divide(comm: MPI.Comm) -> MPI.Comm:
    if not _process.TEAMS:
        return comm
    started, counted = int(os.environ.get("TRUSTVAR_RANKS") or 0), MPI.COMM_WORLD.size
    if started and started != counted:
        library = MPI.Get_library_version().splitlines()[0].split(",")[0].strip("\0 ")
        _process.refuse(
            f"the launcher started {started} ranks, but MPI counts {counted}: the launcher does not belong "
            "to the MPI library that this program uses.\n"
            f"mpi4py uses {library}. With srun, choose another --mpi."
        )
    if comm.size % _process.TEAMS:
        _process.refuse(f"{comm.size} ranks cannot be divided equally among {_process.TEAMS} workers")
    if _process.TEAMS == 1:
        return comm
    return comm.Split(comm.rank // (comm.size // _process.TEAMS), comm.rank)


def _warn_of_world(model: object) -> None:
    """Messages between teams would hang the job or mix its members, so look for their usual cause."""
    kind = model if inspect.isclass(model) else type(model)
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        words = method.__code__.co_names
        if "COMM_WORLD" in words or any(method.__globals__.get(word) is MPI.COMM_WORLD for word in words):
            print(
                f"warning: the model's {name} uses MPI.COMM_WORLD, which spans all {_process.TEAMS} workers; "
                "it must communicate through trustvar.mpi.team()",
                file=sys.stderr,
            )
            return


def halo(part: Vector, before: int, after: int, comm: MPI.Comm | None = None) -> Vector:
    """Return this rank's part of a periodic vector, between copies of its neighbours' ends.

    The first `before` values are the last of the rank below, and the final `after` values
    are the first of the rank above. All the ranks of comm, by default team(), must call this together.
    """
    comm = team() if comm is None else comm
    n = len(part)
    if not 0 <= min(before, after) <= max(before, after) <= n:
        raise ValueError(f"halos of {before} and {after} do not fit a part of {n} values; use fewer ranks")
    wide = np.empty((before + n + after, *part.shape[1:]))
    wide[before : before + n] = part
    below, above = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size
    comm.Sendrecv(wide[n : n + before], above, _UP, wide[:before], below, _UP)
    comm.Sendrecv(wide[before : before + after], below, _DOWN, wide[before + n :], above, _DOWN)
    return wide
