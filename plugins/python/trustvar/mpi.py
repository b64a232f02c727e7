"""Serve a model whose state is divided among MPI ranks.

from mpi4py import MPI
import trustvar.mpi

class Model: ...                     # as for trustvar.serve, but on this rank's part

trustvar.mpi.serve(Model, MPI.COMM_WORLD)
"""

from . import _process

_process.require({"mpi4py": "mpi4py"})

import numpy as np  # noqa: E402
from mpi4py import MPI  # noqa: E402

from . import _ranks, _serve  # noqa: E402
from ._values import Vector  # noqa: E402

__all__ = ["halo", "serve"]

_UP, _DOWN = 32001, 32002  # tags, near the least upper bound that MPI allows


def serve(model: object, comm: MPI.Comm = MPI.COMM_WORLD) -> None:
    """Be trustvar.serve for all the ranks of comm, each of which must call this.

    Rank 0 talks to the host. Every rank builds the model, and its methods are called on all
    ranks together, each with that rank's part of the vectors. The parts are contiguous, in
    the order of the ranks, and as equal as can be, unless the model has a method
    local_size(n) that returns the length of this rank's part of a state of n values.
    What the ranks return is joined in the same order.

    An exception on any rank is reported to the host, and ends the job.
    """
    if _process.is_helper():
        return
    private = comm.Dup()  # so that no message of ours can match one of the model's
    if private.rank == 0:
        _serve.run(_ranks.Leader(model, private))
    else:
        _ranks.Follower(model, private).follow()
    private.Free()


def halo(part: Vector, before: int, after: int, comm: MPI.Comm = MPI.COMM_WORLD) -> Vector:
    """Return this rank's part of a periodic vector, between copies of its neighbours' ends.

    The first `before` values are the last of the rank below, and the final `after` values
    are the first of the rank above. All the ranks must call this together.
    """
    n = len(part)
    if not 0 <= min(before, after) <= max(before, after) <= n:
        raise ValueError(f"halos of {before} and {after} do not fit a part of {n} values; use fewer ranks")
    wide = np.empty((before + n + after, *part.shape[1:]))
    wide[before : before + n] = part
    below, above = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size
    comm.Sendrecv(wide[n : n + before], above, _UP, wide[:before], below, _UP)
    comm.Sendrecv(wide[before : before + after], below, _DOWN, wide[before + n :], above, _DOWN)
    return wide
