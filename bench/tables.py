"""Time trustvar beside its peers, and print Markdown tables."""

import argparse
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import baseline
import ensembles
import errors
import fits
import front
import gobench
import lbfgs
import meshes
import rain
import runs
import spaces
import sparse_tables
import system
from harness import BENCH, PYTHON, ROOT, Bench, CaseError, measure, say, table

SECTIONS = {
    "sparse": ("Sparse J and W", sparse_tables.section),
    "stations": ("The station analysis", runs.stations),
    "spaces": ("State space and observation space", spaces.stations),
    "costly": ("A costly covariance", spaces.costly),
    "dense": ("Dense symmetric products", gobench.dense),
    "solve": ("Whole solves, auto against double", gobench.solve),
    "4dvar": ("Lorenz-96 4D-Var", runs.lorenz),
    "lbfgs": ("4D-Var beside L-BFGS", lbfgs.section),
    "channel": ("The quasi-geostrophic channel beside L-BFGS", lbfgs.channel),
    "grid": ("A large grid", runs.grid),
    "baseline": ("The large grid beside another build", baseline.section),
    "meshes": ("Lambert and masked grids", meshes.section),
    "rain": ("A rain analysis", rain.section),
    "errors": ("The analysis error, and tuning", errors.section),
    "ensembles": ("A localised ensemble", ensembles.section),
    "system": ("A state that stays on its ranks", system.section),
    "python": ("From Python", front.section),
    "nist": ("The NIST fits", fits.section),
    "mgh": ("Moré, Garbow and Hillstrom's problems", gobench.mgh),
    "readers": ("Readers", gobench.readers),
    "plugin": ("A plugin's round trip", gobench.plugin),
}
PEERS = [
    "python3-scipy",
    "python3-petsc4py-real",
    "libcholmod3",
    "libopenblas0-pthread",
    "libceres-dev",
    "g++",
]


def field(path: str, name: str) -> str:
    found = re.search(rf"^{name}\s*:\s*(.*)", Path(path).read_text(), re.MULTILINE)
    return found[1] if found else "unknown"


def describe() -> None:
    def output(*command: object) -> str:
        try:
            return measure(*command).output.strip()
        except (CaseError, OSError):
            return "unknown"

    rows = [
        ("processor", f"{field('/proc/cpuinfo', 'model name')}, {len(os.sched_getaffinity(0))} cores"),
        ("memory", field("/proc/meminfo", "MemTotal")),
        ("load average at the start", f"{os.getloadavg()[0]:.2f}"),
        ("trustvar", output("git", "describe", "--always", "--dirty")),
        ("Go", output("go", "env", "GOVERSION")),
        *((peer, output("dpkg-query", "-W", "-f", "${Version}", peer)) for peer in PEERS),
        ("OpenBLAS kernels", output(*PYTHON, BENCH / "dsymv.py")),
    ]
    table(["what", "is"], rows)


def choose_openblas_kernels() -> None:
    """An OpenBLAS older than the processor falls back on SSE kernels unless it is told better."""
    flags = field("/proc/cpuinfo", "flags").split()
    os.environ.pop("OPENBLAS_L2_SIZE", None)
    os.environ.pop("OPENBLAS_CORETYPE", None)
    if "avx2" in flags:
        os.environ["OPENBLAS_CORETYPE"] = "SkylakeX" if "avx512vl" in flags else "Haswell"


def ticks() -> tuple[int, int]:
    """Return the processor time that was used, and that which a hypervisor withheld."""
    user, nice, system, _, _, _, _, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system, stolen


def warn_of_theft(before: tuple[int, int]) -> None:
    used, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    if stolen > 0.05 * (used + stolen):
        say(f"The hypervisor withheld {stolen / (used + stolen):.0%} of the time, so these times are unsure.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="tiny cases, which only show that it works")
    parser.add_argument(
        "--nist",
        type=Path,
        default=ROOT.parent / "shared/data/nist",
        metavar="DIR",
        help="the folder of NIST's nonlinear regression .dat files",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SECTIONS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    choose_openblas_kernels()
    say("# Benchmarks")
    if options.quick:
        say("These are tiny cases, run once. The targets are for the full sizes, so no verdict here counts.")
    describe()
    failed = []
    with tempfile.TemporaryDirectory(prefix="trustvar-bench-") as scratch:
        bench = Bench(options.quick, Path(scratch), options.nist.resolve())
        for name in options.names or SECTIONS:
            (title, section), start, before = SECTIONS[name], time.perf_counter(), ticks()
            say(f"## {title}")
            try:
                section(bench)
            except (CaseError, OSError) as error:
                say("This section failed.")
                print(error, file=sys.stderr)
                failed.append(name)
            warn_of_theft(before)
            print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
