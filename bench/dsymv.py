"""Print the kernels that OpenBLAS runs or, given an order, time its dsymv."""

import ctypes
import json
import sys
import time

import numpy as np


def main() -> None:
    blas = ctypes.CDLL("libopenblas.so.0")
    blas.openblas_get_corename.restype = ctypes.c_char_p
    if len(sys.argv) == 1:
        print(f"{blas.openblas_get_corename().decode()}, {blas.openblas_get_num_threads()} threads")
        return
    n, rng = int(sys.argv[1]), np.random.default_rng(0)
    u, x, y = rng.standard_normal(n), rng.standard_normal(n), np.zeros(n)
    a, best = np.outer(u, u), np.inf
    pa, px, py = (ctypes.c_void_p(array.ctypes.data) for array in (a, x, y))
    row_major, upper, lower = 101, 121, 122
    for triangle in [upper, lower] * 20:
        start = time.perf_counter()
        blas.cblas_dsymv(row_major, triangle, n, ctypes.c_double(1), pa, n, px, 1, ctypes.c_double(0), py, 1)
        best = min(best, time.perf_counter() - start)
    if not np.allclose(y, u * (u @ x)):
        raise SystemExit("dsymv gave a wrong product")
    print(json.dumps({"seconds": best}))


if __name__ == "__main__":
    main()
