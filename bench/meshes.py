"""Whole analyses from NetCDF files: a Lambert grid, and a global grid with land."""

from harness import BENCH, PYTHON, Bench, Measured, at_most, measure, say, table
from runs import run

RUN_FILE = """\
background:
  state: {{file: background.nc, variable: t}}
  covariance: {{sigma: 1, correlation: {correlation}, length: {length}}}
observations:
  - {{file: stations.csv, values: t, lat: lat, lon: lon, operator: interpolate, covariance: {{sigma: 0.5}}}}
"""


def analyse(bench: Bench, kind: str, size: tuple[int, int, int], correlation: str, length: float) -> Measured:
    """The size is the rows, the columns and the stations."""
    measure(*PYTHON, BENCH / "mesh_inputs.py", kind, *size, bench.scratch)
    file = bench.scratch / "mesh.yaml"
    file.write_text(RUN_FILE.format(correlation=correlation, length=length))
    return run(bench, file)


def section(bench: Bench) -> None:
    say(
        "Times are of the whole command, which reads NetCDF and writes the analysis. A tenth the size has a "
        "tenth of the points and of the stations on the same domain, and a length that is as many cells."
    )
    cases = [
        ("lambert", "soar", 100, (1059, 1799, 10**4), (335, 569, 10**3)),
        ("ocean", "matern", 150, (720, 1440, 10**4), (228, 455, 10**3)),
    ]
    rows, verdicts = [], []
    for kind, correlation, length, whole, tenth in cases:
        sizes = [(30, 50, 10), (90, 160, 100)] if bench.quick else [tenth, whole]
        small, large = (
            analyse(bench, kind, size, correlation, length * whole[0] / size[0]) for size in sizes
        )
        for size, done in zip(sizes, (small, large), strict=True):
            work = done.report["observations"][0]["used"], done.report["counts"]["cg_iterations"]
            rows.append((kind, correlation, f"{size[1]} × {size[0]}", *work, done.seconds, done.megabytes))
        for name, got, most in (
            ("seconds", large.seconds, 30),
            ("GB", large.megabytes / 1e3, 4),
            ("time ÷ that of a tenth the size", large.seconds / small.seconds, 13),
            ("memory ÷ that of a tenth the size", large.megabytes / small.megabytes, 13),
        ):
            verdicts.append((kind, name, got, at_most(got, most)))
    table(["grid", "correlation", "points", "stations", "CG iterations", "seconds", "peak MB"], rows)
    table(["grid", "the larger run's", "is", "target"], verdicts)
