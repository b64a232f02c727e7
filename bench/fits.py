"""The NIST fits through trustregion.Fit, beside Ceres."""

import ast
import hashlib
import math
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

from harness import BENCH, Bench, CaseError, Measured, at_most, measure, say, table

METHOD = """\
A fit's digits are the correct digits of its worst parameter, up to 11. With 4 it counts as solved. Only the
solves are timed, each at its best of three. trustvar interprets the formulas and also computes standard
errors. Ceres has them compiled, with automatic derivatives; of its three strategies, monotonic or not,
and two dense solvers, the table has at each tolerance the one that solves most and the fastest. A ratio
is over the fits that Ceres solves, against the fastest setting of trustvar that solves them all with as
many digits on average."""

# Eigen must align as it did in Debian's library.
FLAGS = [
    "-std=c++17",
    "-O3",
    "-DNDEBUG",
    "-march=native",
    "-DEIGEN_MAX_ALIGN_BYTES=16",
    "-I/usr/include/eigen3",
]
SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
SOLVED = 4


def translate(node: ast.expr, names: dict[str, str]) -> str:
    """Return C++ for a formula, which Python's grammar can parse."""
    match node:
        case ast.Constant(value):
            return repr(float(value))
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{translate(operand, names)})"
        case ast.BinOp(base, ast.Pow(), ast.Constant(int(k))) if k > 0:
            return f"power<{k}>({translate(base, names)})"
        case ast.BinOp(base, ast.Pow(), exponent):
            return f"pow({translate(base, names)}, {translate(exponent, names)})"
        case ast.BinOp(left, sign, right):
            return f"({translate(left, names)} {SIGNS[type(sign)]} {translate(right, names)})"
        case ast.Call(ast.Name(function), [argument]):
            return f"{function.replace('arc', 'a')}({translate(argument, names)})"
    raise CaseError(f"cannot translate {ast.unparse(node)} to C++")


def header(problems: list[Any]) -> str:
    def braces(values: list[float]) -> str:
        return "{" + ", ".join(repr(float(value)) for value in values) + "}"

    models, fits = [], []
    for k, p in enumerate(problems):
        names = {name: f"b[{j}]" for j, name in enumerate(p["Parameters"])}
        names |= {name: f"{name}[i]" for name in p["Columns"]} | {"pi": "M_PI"}
        formula = ast.parse(p["Formula"].replace("[", "(").replace("]", ")"), mode="eval").body
        columns, rows = p["Columns"] | {"observed": p["Y"]}, len(p["Y"])
        models += [
            f"struct Model{k} {{",
            *(f"  static constexpr double {name}[] = {braces(values)};" for name, values in columns.items()),
            "  template <typename T> bool operator()(const T* __restrict b, T* __restrict r) const {",
            f"    for (int i = 0; i < {rows}; i++) r[i] = {translate(formula, names)} - observed[i];",
            "    return true;\n  }\n};",
        ]
        fits += [f"fit<Model{k}, {len(start)}>({rows}, {braces(start)})," for start in p["Starts"]]
    return "\n".join([*models, "const std::vector<Fit> fits = {", *fits, "};\n"])


def compile_ceres(bench: Bench, problems: list[Any]) -> Path:
    """Return the program, which is kept between runs since it is slow to compile."""
    source, text = BENCH / "ceres/fit.cc", header(problems)
    compiler = measure("g++", *FLAGS, "-Q", "--help=target").output + measure("g++", "--version").output
    version = Path("/usr/include/ceres/version.h").read_text()
    key = hashlib.sha256(repr([source.read_text(), text, FLAGS, compiler, version]).encode()).hexdigest()[:16]
    program = (
        Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "trustvar-bench" / f"ceres-{key}"
    )
    if not program.exists():
        (bench.scratch / "problems.h").write_text(text)
        measure(
            "g++", *FLAGS, "-I", bench.scratch, source, "-o", bench.scratch / "ceres", "-lceres", "-lglog"
        )
        program.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(bench.scratch / "ceres", program)
    return program


@dataclass
class Setting:
    label: str
    tolerance: float
    seconds: list[float]
    digits: list[float]
    megabytes: float

    @property
    def solved(self) -> set[int]:
        return {k for k, digits in enumerate(self.digits) if digits >= SOLVED}

    def row(self) -> list[object]:
        accuracy = len(self.solved), mean(self.digits), min(self.digits)
        return [self.label, f"{self.tolerance:.0e}", *accuracy, 1e3 * sum(self.seconds), self.megabytes]


def settings(solver: str, run: Measured, problems: list[Any]) -> list[Setting]:
    def digits(x: list[float], certified: list[float]) -> float:
        error = max(abs(got / want - 1) for got, want in zip(x, certified, strict=True))
        return max(0.0, -math.log10(max(error, 1e-11)))

    certified = [p["Certified"] for p in problems for _ in p["Starts"]]
    return [
        Setting(
            f"{solver} {report['method']}",
            report["tolerance"],
            [fit["seconds"] for fit in report["fits"]],
            [digits(fit["x"], want) for fit, want in zip(report["fits"], certified, strict=True)],
            run.megabytes,
        )
        for report in run.report
    ]


def against(peer: Setting, ours: list[Setting]) -> list[object]:
    def digits(s: Setting) -> float:  # the peer's failures must not lower the bar
        return sum(s.digits[k] for k in peer.solved)

    equal = [s for s in ours if s.solved >= peer.solved and digits(s) >= digits(peer)]
    if not equal:
        return ["", "**missed**: fewer digits"]
    best = min(equal, key=lambda s: sum(s.seconds))
    ratio = sum(best.seconds[k] for k in peer.solved) / sum(peer.seconds[k] for k in peer.solved)
    return [ratio, at_most(ratio, 1)]


def section(bench: Bench) -> None:
    if not bench.nist.is_dir():
        say("Skipped: give `--nist DIR`, a folder with the .dat files of NIST's nonlinear regressions.")
        return
    worker = bench.program("./bench/worker")
    problems = measure(worker, "nist-problems", bench.nist).report[: 1 if bench.quick else None]
    peers = settings("Ceres", measure(compile_ceres(bench, problems)), problems)
    ours = settings("trustvar", measure(worker, "nist", bench.nist, len(problems)), problems)
    rows = [[*setting.row(), "", ""] for setting in ours]
    for tolerance in sorted({peer.tolerance for peer in peers}):
        ranked = sorted((p for p in peers if p.tolerance == tolerance), key=lambda p: sum(p.seconds))
        surest = max(ranked, key=lambda p: len(p.solved))
        rows += [[*p.row(), *against(p, ours)] for p in ranked if p in (surest, ranked[0])]
    say(METHOD)
    accuracy = [f"solved of {2 * len(problems)}", "mean digits", "least"]
    table(["solver", "tolerance", *accuracy, "ms", "peak MB", "trustvar ÷ this", "target"], rows)
