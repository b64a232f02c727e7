"""The analysis of configs/stations.yaml as a short script: dense optimal interpolation in NumPy.

stations_peer.py FOLDER   reads the reports that a run used from its observations.csv, and prints JSON
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SOUTH, WEST, STEP, ROWS, COLUMNS = 24, -125, 0.5, 53, 119
BACKGROUND, SIGMA_B, LENGTH_B = 5.0, 8.0, 500.0
SIGMA_O, LENGTH_O, NUGGET = 2.0, 60.0, 0.3


def places(lat: Array, lon: Array) -> Array:
    """Return unit vectors."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def soar(a: Array, b: Array, length: float) -> Array:
    s = 6371 / length * np.sqrt(np.maximum(2 - 2 * a @ b.T, 0))
    return np.asarray((1 + s) * np.exp(-s))


def analyse(folder: Path) -> None:
    with (folder / "observations.csv").open(newline="") as file:
        used = [row for row in csv.DictReader(file) if not row["left_out"]]
    lat, lon, y = (np.array([float(row[key]) for row in used]) for key in ("lat", "lon", "value"))
    row, column = np.divmod(np.arange(ROWS * COLUMNS), COLUMNS)
    grid, stations = places(SOUTH + STEP * row, WEST + STEP * column), places(lat, lon)

    north, east = (lat - SOUTH) / STEP, (lon - WEST) / STEP
    i, j = np.minimum(north.astype(int), ROWS - 2), np.minimum(east.astype(int), COLUMNS - 2)
    corners = [
        ((i + a) * COLUMNS + j + b, (1 - abs(north - i - a)) * (1 - abs(east - j - b)))
        for a in (0, 1)
        for b in (0, 1)
    ]
    hb = SIGMA_B**2 * np.add.reduce([w[:, None] * soar(grid[at], grid, LENGTH_B) for at, w in corners])
    s = SIGMA_O**2 * ((1 - NUGGET) * soar(stations, stations, LENGTH_O) + NUGGET * np.eye(len(y)))
    for at, w in corners:
        s += hb[:, at] * w
    z = np.linalg.solve(s, y - BACKGROUND)
    difference = np.abs(BACKGROUND + z @ hb - np.load(folder / "solution.npy")).max()
    print(json.dumps({"cost": float(z @ (y - BACKGROUND)) / 2, "difference": float(difference)}))


if __name__ == "__main__":
    analyse(Path(sys.argv[1]))
