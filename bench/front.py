"""The Python front end: many small runs, and one large state."""

from harness import BENCH, PYTHON, ROOT, Bench, at_most, measure, say, table


def section(bench: Bench) -> None:
    runs, size = (10, 10**4) if bench.quick else (1000, 10**7)
    env = {"TRUSTVAR": str(bench.program("./cmd/trustvar")), "PYTHONPATH": str(ROOT / "plugins/python")}
    times = measure(*PYTHON, BENCH / "front_cases.py", runs, size, env=env).report
    say(
        "Each retrieval has 40 levels, 20 channels and dense matrices, is one call of `trustvar.run`, and is "
        "compared with dense algebra. The time includes starting the command."
    )
    table(
        ["retrievals", "seconds", "target", "seconds with a page for each"],
        [(runs, times["retrievals"], at_most(times["retrievals"], 10), times["with pages"])],
    )
    say(
        "The large state has one observation. Passing it in is a whole call that is refused just after the "
        "state has been read and checked. Passing it out is all of a call but the loading and the solve. "
        "A copy is NumPy's, into new memory. Each time is the least of five."
    )
    copies = (times["in"] + times["out"]) / times["copy"]
    table(
        ["values", "seconds in", "seconds out", "one copy", "copies' time, in and out"],
        [(size, times["in"], times["out"], times["copy"], copies)],
    )
