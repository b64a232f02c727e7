"""A state that stays on its ranks: the memory of the host and of each rank, and the traffic between them."""

import json
import os
import random
import subprocess
import time
from dataclasses import dataclass
from typing import Any

from harness import BENCH, PYTHON, REUSE_MEMORY, Bench, CaseError, at_most, note_peaks, say, table

ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OPENBLAS_NUM_THREADS": "1",
    **REUSE_MEMORY,
}


@dataclass
class Run:
    result: Any
    host: float  # its peak, in MB
    rank: float  # the largest of their peaks

    @property
    def traffic(self) -> float:
        return float(self.result["system"]["bytes_sent"] + self.result["system"]["bytes_received"]) / 1e6


def run(bench: Bench, size: int, observations: int, ranks: int) -> Run:
    rng, values = random.Random(1), bench.scratch / "system.txt"
    values.write_text("".join(f"{rng.gauss(1.05, 1.5)}\n" for _ in range(observations)))
    command = ["mpirun", "-n", str(ranks), *PYTHON, str(BENCH / "system_model.py")]
    problem = {
        "system": {"plugin": command, "options": {"size": size, "observations": observations}},
        "observations": [{"values": str(values), "covariance": {"sigma": 1}}],
    }
    file, folder = bench.scratch / "system.json", bench.scratch / f"system-{size}-{ranks}"
    file.write_text(json.dumps(problem))
    trustvar, peaks = bench.program("./cmd/trustvar"), dict[int, int]()
    env = os.environ | ENVIRONMENT
    with subprocess.Popen([trustvar, "run", file, "--quiet", "-o", folder], env=env) as host:
        while host.poll() is None:
            note_peaks(host.pid, peaks)
            time.sleep(0.05)
    if host.returncode:
        raise CaseError(f"the system of {size} values on {ranks} ranks exited with {host.returncode}")
    rank = max(int(path.read_text()) for path in folder.glob("peak-*.kB"))
    result = json.loads((folder / "result.json").read_text())
    return Run(result, peaks[host.pid] * 1024 / 1e6, rank * 1024 / 1e6)


def section(bench: Bench) -> None:
    size, observations = (200_000, 400) if bench.quick else (5 * 10**7, 10**5)
    say(
        f"A mildly nonlinear `system` in NumPy, with {observations} observations, under Open MPI on one "
        "machine. Each run begins with its tests, keeps checkpoints and converges. "
        "The traffic is that of the vectors to and from the host."
    )
    cases = [(size // 10, 2), (size, 1), (size, 2), (size, 4)]
    runs = [run(bench, values, observations, ranks) for values, ranks in cases]
    rows = []
    for case, r in zip(cases, runs, strict=True):
        work = r.result["counts"]["iterations"], r.result["counts"]["cg_iterations"]
        rows.append((*case, f"{r.result['cost']:.12g}", *work, r.host, r.traffic, r.rank))
    table(["values", "ranks", "cost", "steps", "CG", "host, MB", "traffic, MB", "a rank, MB"], rows)

    small, one, two, four = runs
    figures = [
        ("the host's peak memory, MB", max(r.host for r in runs), 300),
        ("that ÷ the same at a tenth of the size", two.host / small.host, 1.2),
        ("the traffic ÷ that at a tenth of the size", two.traffic / small.traffic, 1),
        ("a rank's memory on 2 ranks ÷ that on 1", two.rank / one.rank, 0.55),
        ("a rank's memory on 4 ranks ÷ that on 1", four.rank / one.rank, 0.28),
    ]
    table(["", "is", "target"], [(name, value, at_most(value, target)) for name, value, target in figures])
