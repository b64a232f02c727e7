"""Time the cases of front.py, for a number of retrievals and a size of state, and print JSON."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import trustvar

LEVELS, CHANNELS = 40, 20


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def retrievals(count: int, report: bool) -> float:
    rng, height = np.random.default_rng(1), np.linspace(0, 1, LEVELS)
    weights = np.exp(-(((height - np.linspace(0, 1, CHANNELS)[:, None]) / 0.1) ** 2))
    weights /= weights.sum(axis=1, keepdims=True)
    prior, b = 290 - 70 * height, 4 * np.exp(-abs(height - height[:, None]) / 0.2)
    truths = rng.multivariate_normal(prior, b, count)
    radiances = truths @ weights.T + rng.normal(0, 0.3, (count, CHANNELS))
    found = []

    def retrieve() -> None:
        for y in radiances:
            group = {"values": y, "operator": {"matrix": weights}, "covariance": {"sigma": 0.3}}
            problem = {"background": {"state": prior, "covariance": {"matrix": b}}, "observations": [group]}
            found.append(trustvar.run(problem, report=report).x)

    taken = seconds(retrieve)
    gain = np.linalg.solve(weights @ b @ weights.T + 0.09 * np.eye(CHANNELS), weights @ b)
    if not abs(np.array(found) - prior - (radiances - weights @ prior) @ gain).max() < 0.01:
        raise SystemExit("a retrieval differs from dense algebra's")
    return taken


def large(size: int) -> dict[str, float]:
    state = np.random.default_rng(1).normal(size=size)

    def run(index: int) -> trustvar.Result:
        group = {"values": 1, "operator": {"select": index}}
        return trustvar.run({"background": {"state": state}, "observations": [group]}, progress=False)

    def pass_in() -> None:
        try:
            run(size)  # refused only once the state has been read and checked
        except trustvar.InputError as error:
            if "select" not in str(error):
                raise
        else:
            raise SystemExit("an index beyond the state was not refused")

    def pass_out() -> float:
        start = time.perf_counter()
        result = run(0)
        return time.perf_counter() - start - float(result.seconds)  # which end before the results are written

    x = run(0).x
    if not (np.array_equal(x[1:], state[1:]) and abs(x[0] - (state[0] + 1) / 2) < 1e-9):
        raise SystemExit("the large state came back changed")
    return {
        "in": min(seconds(pass_in) for _ in range(5)),
        "out": min(pass_out() for _ in range(5)),
        "copy": min(seconds(state.copy) for _ in range(5)),
    }


if __name__ == "__main__":
    count, size = map(int, sys.argv[1:])
    times = {"retrievals": retrievals(count, False), "with pages": retrievals(count, True)}
    print(json.dumps(times | large(size)))
