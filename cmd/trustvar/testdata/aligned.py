"""Write an awkward background in a folder, or check the analyses made from it."""

import pathlib
import sys

import numpy
import xarray

RUN = """
background:
  variables:
    u: {state: {file: in.nc, variable: u, at: {time: 1}}}
    v: {state: {file: in.nc, variable: v, at: {time: 1}}}
    ps: {state: {file: in.nc, variable: ps}}
  covariance: {sigma: 1}
observations:
  - {values: 100, lat: 30, lon: -150, level: 850, operator: {interpolate: u}}
  - {values: 1002, lat: -60, lon: -15, operator: {interpolate: ps}}
"""

folder = pathlib.Path(sys.argv[1])
if len(sys.argv) == 2:
    rng = numpy.random.default_rng(1)
    wind = {"units": "m s-1", "standard_name": "eastward_wind", "code": 131}
    xarray.Dataset(
        {
            "u": (("time", "p", "y", "x"), rng.normal(99, 1, (2, 2, 5, 12)), wind),
            "v": (("x", "time", "y", "p"), rng.normal(size=(12, 2, 5, 2))),
            "ps": (("run", "y", "x"), numpy.full((1, 5, 12), 1000.0)),
        },
        {
            "time": numpy.array(["2020-01-01", "2020-01-02"], "datetime64[ns]"),
            "run": numpy.array(["2019-12-31"], "datetime64[ns]"),
            "p": ("p", [850, 500], {"units": "hPa"}),
            "y": ("y", numpy.arange(60, -61, -30), {"units": "degrees_north"}),
            "x": ("x", numpy.arange(0, 360, 30), {"units": "degrees_east"}),
        },
    ).to_netcdf(folder / "in.nc")
    (folder / "run.yaml").write_text(RUN)

for results in sys.argv[2:]:
    background = xarray.open_dataset(folder / "in.nc").isel(time=1, run=0)
    analysis = xarray.open_dataset(pathlib.Path(results) / "analysis.nc")
    assert all(analysis[name].dims[0] == "time" for name in background)
    analysis = analysis.sel(time=background["time"])
    expected = xarray.zeros_like(background)
    at = {"p": 850, "y": 30, "x": 210}
    expected["u"].loc[at] = (100 - background["u"].loc[at]) / 2
    expected["ps"].loc[{"y": -60, "x": [330, 0]}] = 2 / 3
    for name, field in background.items():
        xarray.align(field, analysis[name], join="exact")
        assert analysis[name].dims == field.dims
        assert analysis[name].attrs == field.attrs
        xarray.testing.assert_allclose(analysis[name] - field, expected[name])
        xarray.testing.assert_allclose(analysis[name + "_increment"], expected[name])
