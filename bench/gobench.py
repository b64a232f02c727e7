"""Tables from the packages' own Go benchmarks."""

import os
import re

from harness import BENCH, PYTHON, ROOT, Bench, CaseError, at_least, at_most, measure, say, table


def go_benchmark(bench: Bench, package: str, pattern: str, repeats: int) -> dict[str, dict[str, float]]:
    """Return the figures of each matching benchmark, by unit."""
    count = f"{1 if bench.quick else repeats}x"
    output = measure(
        "go", "test", "-run", "^$", "-bench", pattern, "-benchtime", count, ROOT / package
    ).output
    results = {}
    for name, figures in re.findall(r"^Benchmark\w+/(\S+?)(?:-\d+)?\s+\d+\s+(.*)", output, re.MULTILINE):
        words = figures.split()
        results[name] = dict(zip(words[1::2], map(float, words[::2]), strict=True))
    if not results:
        raise CaseError(f"no benchmark of {package} matches {pattern}")
    return results


def dense(bench: Bench) -> None:
    n = 1000 if bench.quick else 8000
    results = go_benchmark(bench, "internal/numerics/kernels", f"DenseSymmetric/{n}", 20)
    # The kernels are listed from those that a run chooses down to the portable ones.
    chosen = next(iter(results)).split("/")[1]
    double, single, half = (results[f"{n}/{chosen}/{p}"]["best-ms"] for p in ("double", "single", "half"))
    cores = {"Haswell", os.environ["OPENBLAS_CORETYPE"]} if "OPENBLAS_CORETYPE" in os.environ else set()
    environments = [{"OPENBLAS_CORETYPE": core} for core in cores] or [{}]
    peer = 1e3 * min(
        measure(*PYTHON, BENCH / "dsymv.py", n, env=env).report["seconds"] for env in environments
    )
    say(f"Least times at n = {n}. OpenBLAS has its faster triangle and kernels; ours are {chosen}.")
    rows = [
        ("OpenBLAS dsymv", peer, "", "", ""),
        ("double", double, "double ÷ dsymv", double / peer, at_most(double / peer, 1.1)),
        ("single", single, "double ÷ single", double / single, at_least(double / single, 1.6)),
        ("half", half, "double ÷ half", double / half, at_least(double / half, 2.5)),
    ]
    table(["product", "ms", "ratio", "is", "target"], rows)


def solve(bench: Bench) -> None:
    pattern = "AutoAgainstDouble" + ("/dense/n=1000" if bench.quick else "")
    rows = []
    for name, figures in go_benchmark(bench, "subproblem/stored", pattern, 2).items():
        ratio, target = figures["auto/double"], 1 if "n=8000" in name else 1.1
        rows.append((name, figures["auto-s"], figures["double-s"], ratio, at_most(ratio, target)))
    say("Solves to ε = 1e-5, conversion included. `given` is whether the smallest eigenvalue is.")
    table(["matrix", "auto, s", "double, s", "auto ÷ double", "target"], rows)


def readers(bench: Bench) -> None:
    packages = ["table"] if bench.quick else ["table", "market", "numpy", "netcdf"]
    pattern = "Text/csv" if bench.quick else "Text|Binary"
    results: dict[str, dict[str, float]] = {}
    for package in packages:
        results |= go_benchmark(bench, f"internal/formats/{package}", pattern, 3)
    rows = []
    binary = False
    for name, figures in results.items():
        speed, binary = figures["MB/s"], binary or name == "os.ReadFile"
        target = (
            f"{speed / results['os.ReadFile']['MB/s']:.2f} of os.ReadFile" if binary else at_least(speed, 100)
        )
        rows.append((name, speed, figures["MB/cpu-s"], target))
    table(["file", "MB/s", "MB per processor second", "target"], rows)


def plugin(bench: Bench) -> None:
    results = go_benchmark(
        bench, "plugins", "RoundTrip/^1$/go" if bench.quick else "RoundTrip/^1(000000)?$", 30
    )
    rows = [(name, f["ms/trip"], f["ms/best-trip"], f.get("ratio", "")) for name, f in results.items()]
    table(["values/language/path", "median ms", "least ms", "÷ two copies"], rows)


def mgh(bench: Bench) -> None:
    pattern = r"(\d+)\D+(\d+) (?:of \d+ )?reach a known minimum, (?:and )?(\d+)"
    peer = measure(*PYTHON, BENCH / "mgh_minpack.py", *(["--factor", 1] if bench.quick else [])).output
    ours = measure("go", "test", "-v", "-run", "^TestMoreGarbowHillstrom$", "./trustregion").output
    reached = {factor: counts for factor, *counts in re.findall(pattern, ours)}
    rows = [(factor, *reached[factor], *counts) for factor, *counts in re.findall(pattern, peer)]
    total = re.findall(r" of (\d+) reach", peer)[0]
    say(f"How many of {total} fits end at a known minimum, and at the least one. MINPACK is SciPy's lmder.")
    table(["multiple of the start", "trustvar: known", "least", "MINPACK: known", "least"], rows)
