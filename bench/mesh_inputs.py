"""Write background.nc and stations.csv: mesh_inputs.py lambert|ocean ROWS COLUMNS STATIONS FOLDER."""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file  # type: ignore[import]

Array = NDArray[np.float64]

RADIUS = 6371229.0  # m
PARALLEL, MERIDIAN, WIDTH = 38.5, -97.5, 5394e3  # those of the HRRR model
FILL = np.float32(1e20)


def lambert(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the latitudes and longitudes of a conformal cone that touches at one parallel."""
    parallel = np.radians(PARALLEL)
    cone, origin = np.sin(parallel), RADIUS / np.tan(parallel)
    ratio = (origin / np.hypot(x, origin - y)) ** (1 / cone)
    lat = 2 * np.degrees(np.arctan(np.tan(np.pi / 4 + parallel / 2) * ratio)) - 90
    return lat, MERIDIAN + np.degrees(np.arctan2(x, origin - y)) / cone


def waves(lat: Array, lon: Array, wavenumbers: Array, seed: int) -> Array:
    """Return a random field on the sphere, with a variance of about 1 and most of it in the long waves."""
    random, lat, lon = np.random.default_rng(seed), np.radians(lat), np.radians(lon)
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    field, amplitudes = np.zeros_like(x), 1 / np.sqrt(wavenumbers)
    for k, amplitude in zip(wavenumbers, amplitudes, strict=True):
        a, b, c = k * random.normal(size=3)
        field += amplitude * np.cos(a * x + b * y + c * z + random.uniform(0, 2 * np.pi))
    return np.asarray(field * np.sqrt(2 / np.sum(amplitudes**2)))


def add(
    file: netcdf_file, name: str, dimensions: tuple[str, ...], values: Array, **attributes: object
) -> None:
    variable = file.createVariable(name, "f" if name == "t" else "d", dimensions)
    variable[...] = values
    for key, value in attributes.items():
        setattr(variable, key, value)


def write_lambert(file: netcdf_file, rows: int, columns: int) -> tuple[Array, Array]:
    """Return the positions at which there may be a station."""
    x, y = ((np.arange(n) - (n - 1) / 2) * WIDTH / (columns - 1) for n in (columns, rows))
    lat, lon = lambert(*np.meshgrid(x, y))
    for name, values in ("y", y), ("x", x):
        file.createDimension(name, len(values))
        add(file, name, (name,), values, units="m", standard_name=f"projection_{name}_coordinate")
    add(file, "lat", ("y", "x"), lat, units="degrees_north")
    add(file, "lon", ("y", "x"), lon, units="degrees_east")
    projection = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": np.float64(PARALLEL),
        "latitude_of_projection_origin": np.float64(PARALLEL),
        "longitude_of_central_meridian": np.float64(MERIDIAN),
        "earth_radius": np.float64(RADIUS),
    }
    add(file, "crs", (), np.array(0.0), **projection)
    add(
        file, "t", ("y", "x"), np.full(lat.shape, 285.0), units="K", coordinates="lat lon", grid_mapping="crs"
    )
    return lat[1:-1, 1:-1].ravel(), lon[1:-1, 1:-1].ravel()


def write_ocean(file: netcdf_file, rows: int, columns: int) -> tuple[Array, Array]:
    """Make three tenths of the cells land, with ragged coasts, and return the positions of the rest."""
    axes = (np.arange(rows) + 0.5) * 180 / rows - 90, np.arange(columns) * 360 / columns
    for name, values, units in zip(("lat", "lon"), axes, ("degrees_north", "degrees_east"), strict=True):
        file.createDimension(name, len(values))
        add(file, name, (name,), values, units=units)
    lon, lat = np.meshgrid(axes[1], axes[0])
    height = waves(lat, lon, np.geomspace(1, 100, 30), seed=1)
    wet = height < np.quantile(height, 0.7)
    add(file, "t", ("lat", "lon"), np.where(wet, 285.0, FILL), units="K", _FillValue=FILL)
    return lat[wet], lon[wet]


def main() -> None:
    kind, folder = sys.argv[1], Path(sys.argv[5])
    rows, columns, stations = map(int, sys.argv[2:5])
    with netcdf_file(folder / "background.nc", "w", version=2) as file:
        lat, lon = {"lambert": write_lambert, "ocean": write_ocean}[kind](file, rows, columns)
    random, area = np.random.default_rng(2), np.cos(np.radians(lat))
    chosen = random.choice(len(lat), stations, replace=False, p=area / area.sum())
    lat, lon = (v[chosen] + random.uniform(-1e-3, 1e-3, stations) for v in (lat, lon))
    values = 285 + waves(lat, lon, np.geomspace(5, 100, 40), seed=3) + random.normal(0, 0.5, stations)
    table = np.column_stack([lat, lon, values])
    np.savetxt(folder / "stations.csv", table, fmt="%.5f", delimiter=",", header="lat,lon,t", comments="")


if __name__ == "__main__":
    main()
