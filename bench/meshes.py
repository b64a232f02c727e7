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
        "Times are of the whole command, which reads NetCDF and writes the analysis. There are two problems "
        "of a tenth the size, on the same domain. The coarser has a tenth of the points, and the same "
        "stations and length. The sparser also has a tenth of the stations, and a length of as many cells."
    )
    cases = [
        ("lambert", "soar", 100, (1059, 1799), (335, 569)),
        ("ocean", "matern", 150, (720, 1440), (228, 455)),
    ]
    stations = 100 if bench.quick else 10**4
    rows, verdicts = [], []
    for kind, correlation, length, *shapes in cases:
        whole, tenth = [(90, 160), (30, 50)] if bench.quick else shapes
        runs = {}
        for name, size, stretch in (
            ("whole", (*whole, stations), 1.0),
            ("coarser", (*tenth, stations), 1.0),
            ("sparser", (*tenth, stations // 10), whole[0] / tenth[0]),
        ):
            runs[name] = done = analyse(bench, kind, size, correlation, length * stretch)
            work = done.report["observations"][0]["used"], done.report["counts"]["cg_iterations"]
            rows.append((kind, name, f"{size[1]} × {size[0]}", *work, done.seconds, done.megabytes))
        large = runs.pop("whole")
        figures = [("seconds", large.seconds, 30), ("GB", large.megabytes / 1e3, 4)]
        for name, small in runs.items():
            figures.append((f"time ÷ that of the {name}", large.seconds / small.seconds, 13))
            figures.append((f"memory ÷ that of the {name}", large.megabytes / small.megabytes, 13))
        verdicts += [(kind, name, got, at_most(got, most)) for name, got, most in figures]
    table(["grid", "problem", "points", "stations", "CG iterations", "seconds", "peak MB"], rows)
    table(["grid", "the whole problem's", "is", "target"], verdicts)
