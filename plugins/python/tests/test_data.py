"""Arrays, tables and fields on their way to the command and back."""

import datetime
import pickle
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import scipy.sparse
import trustvar
import xarray as xr
from test_support import LINEAR, SELECTION, Case, blue, linear

COVARIANCE = {"sigma": 2, "correlation": "soar", "length": 200}
AT = {"lat": "lat", "lon": "lon", "operator": "interpolate"}


def forecast():
    lat, lon = np.array([52.0, 51, 50]), np.arange(4.0)
    values = 280 + lat[:, None] - 50 + 0.1 * lon
    return xr.DataArray(values, {"lat": lat, "lon": lon}, name="t2m", attrs={"units": "K", "odd": {"a": 1}})


def analyse(state, group, **more):
    return trustvar.run(
        {"background": {"state": state, "covariance": COVARIANCE}, "observations": [group]} | more
    )


class Arrays(Case):
    def test_vectors(self):
        y = [1.4, 2.7]
        forms = [
            np.array(y),
            np.array(y, ">f8"),
            np.array(y, np.longdouble),
            np.array([1.4, 0, 2.7])[::2],
            np.array(y, object),
            tuple(map(np.float64, y)),
            pd.Series(y, index=[7, 3]),
            pd.Series(y, dtype="Float64"),
            pd.Series(y, dtype="category"),
            pd.Index(y),
            xr.DataArray(y),
        ]
        for values in forms:
            with self.subTest(values=repr(values)):
                self.assertClose(trustvar.run(linear(values=values)).x, LINEAR)

    def test_missing_values(self):
        forms = [
            [1.4, float("nan"), 2.7],
            [1.4, pd.NA, 2.7],
            np.array([1.4, np.nan, 2.7]),
            np.ma.masked_equal([1.4, 9, 2.7], 9),
            pd.Series([1.4, None, 2.7], dtype="Float64"),
        ]
        for values in forms:
            with self.subTest(values=repr(values)):
                result = trustvar.run(linear(values=values, operator="identity"))
                self.assertClose(result.x, LINEAR)
                self.assertEqual(list(result.observations.left_out), ["", "missing value", ""])

    def test_narrow_integers_have_no_fill(self):
        result = trustvar.run(linear(values=pd.Series([-32767, 1], dtype="int16")))
        self.assertEqual(list(result.observations.value), [-32767, 1])

    def test_matrices(self):
        sparse = [getattr(scipy.sparse, f + "_matrix") for f in ("csr", "csc", "coo", "lil", "dok")]
        for form in [np.asfortranarray, list, pd.DataFrame, xr.DataArray, scipy.sparse.csr_array, *sparse]:
            with self.subTest(form=form):
                self.assertClose(trustvar.run(linear(operator={"matrix": form(SELECTION)})).x, LINEAR)

    def test_a_mask_selects(self):
        self.assertClose(trustvar.run(linear(operator={"select": np.array([True, False, True])})).x, LINEAR)

    def test_a_list_longer_than_a_run_file(self):
        state = [0.123456789012345] * 600_000
        problem = {"background": {"state": state}, "observations": [{"values": 1, "operator": {"select": 0}}]}
        self.assertEqual(list(trustvar.run(problem).x[1:]), state[1:])

    def test_a_series_goes_by_name(self):
        columns = pd.DataFrame({"t": [-1, 0, 1]})
        problem = {
            "parameters": pd.Series({"a": 0, "b": 0}),
            "bounds": {"upper": pd.Series({"b": 1.5, "a": np.inf})},
            "observations": [{"columns": columns, "values": [1, 3, 5], "operator": {"formula": "a + b*t"}}],
        }
        with self.assertWarnsRegex(trustvar.RunWarning, '"b" on a bound'):
            result = trustvar.run(problem)
        self.assertClose(result.analysis.analysis.sel(state=["a", "b"]), [3, 1.5])

    def test_diagnostics_come_back(self):
        problem = linear() | {"diagnostics": {"analysis_error": True}}
        problem["background"]["state"] = xr.DataArray(
            [1, 2, 3], {"p": [9, 5, 3]}, name="q", attrs={"units": "g"}
        )
        result = pickle.loads(pickle.dumps(trustvar.run(problem)))
        observed = (1 / 0.25 + 1 / 0.04) ** -0.5
        self.assertClose(result.analysis_error, [observed, 0.5, observed])
        self.assertClose(result.analysis.error.sel(p=5), 0.5)
        self.assertClose(result.analysis.q.sel(p=3), LINEAR[2])
        self.assertEqual((result.analysis.q.units, result.groups[0]["used"], result.version), ("g", 2, 1))
        self.assertFalse(hasattr(result, "twin"))

    def test_cycles(self):
        group = {"values": np.array([2.0, 4.0]), "step": np.array([0, 1]), "operator": {"select": 0}}
        problem = {"background": {"state": [0]}, "model": "identity", "observations": [group]}
        result = trustvar.run(problem | {"cycle": {"window": 0, "advance": 1}})
        self.assertClose(result.analyses, [[1], [2.5]])
        self.assertEqual(list(result.cycle_table.status), ["converged"] * 2)


class Fields(Case):
    def test_a_field_keeps_its_labels(self):
        state = forecast().T.assign_coords(kind="control", time=np.datetime64("2024-02-01", "ns"))
        state[3, 0] = np.nan
        state.attrs["valid_range"] = np.array([-100, 100], "i2")  # of numbers that have been unpacked
        result = analyse(state, {"values": 283.0, "lat": 51, "lon": 1, "operator": "interpolate"})
        got = result.analysis.t2m
        self.assertEqual((got.dims, got.units), (("lon", "lat"), "K"))
        self.assertEqual(list(got.lat), [52, 51, 50])
        self.assertEqual(got.time.values, state.time.values)
        self.assertTrue((got.isnull().values == state.isnull().values).all())
        self.assertClose(got.sel(lat=51, lon=1), 281.1 + 0.8 * 1.9)

    def test_curvilinear(self):
        lon, lat = np.meshgrid(forecast().lon, forecast().lat)
        state = xr.DataArray(
            forecast().values, {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}, ("y", "x")
        )
        result = analyse(state, {"values": 283.0, "lat": 50.5, "lon": 1.5, "operator": "interpolate"})
        self.assertClose(result.observations.departure_before, 283 - 280.65, 1e-3)
        self.assertEqual(result.analysis.lat.dims, ("y", "x"))

    def test_a_grid_mapping(self):
        pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
        coordinates = {
            "rlat": ("rlat", [-1.0, 0, 1], {"standard_name": "grid_latitude"}),
            "rlon": ("rlon", [-1.0, 0, 1], {"standard_name": "grid_longitude"}),
            "pole": ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"} | pole),
        }
        state = xr.DataArray(np.arange(9).reshape(3, 3), coordinates, ("rlat", "rlon"))
        state.encoding["grid_mapping"] = "pole"  # as decode_coords="all" leaves it
        result = analyse(state, {"values": 5, "lat": 50, "lon": 10, "operator": "interpolate"})
        self.assertClose(result.observations.departure_before, 1)

    def test_times(self):
        plain = pd.to_datetime(["2024-02-01 06:00", "2024-02-01 12:00"])
        model = [cftime.DatetimeNoLeap(2024, 2, 1, hour) for hour in (6, 12)]
        rows = pd.to_datetime(["2024-02-01 07:30", None])
        times = [rows, rows.tz_localize("UTC").tz_convert("Asia/Tokyo"), ["2024-02-01T07:30", None]]
        for axis, time in [(plain, time) for time in times] + [(model, rows)]:
            with self.subTest(axis=axis, time=time):
                state = xr.concat([forecast(), forecast() + 4], "time").assign_coords(time=axis)
                table = pd.DataFrame({"t": 283.0, "lat": 50, "lon": 0, "when": time})
                window = {"analysis": np.datetime64("2024-02-01T09"), "window": datetime.timedelta(hours=6)}
                got = analyse(
                    state, {"file": table, "values": "t", "time": "when"} | AT, time=window
                ).observations
                self.assertClose(got.departure_before[0], 2)
                self.assertEqual((got.time[0], got.left_out[1]), (rows[0], "missing time"))

    def test_a_dataset_is_a_file(self):
        state = xr.concat([forecast(), forecast() + 4], "time").to_dataset()
        state["time"] = pd.to_datetime(["2024-02-01", "2024-02-02"])
        reports = xr.Dataset(
            {"t": (("site", "k"), [[11.0, 12], [13, 14]], {"units": "degC"})},
            {"site": ["007", "NA"], "lat": ("site", [50, 51]), "lon": ("site", [0, 0])},
        )
        with self.assertWarnsRegex(trustvar.RunWarning, "convert"):
            got = analyse(
                {"file": state, "variable": "t2m", "sel": {"time": pd.Timestamp("2024-02-02")}},
                {"file": reports, "values": "t", "station": "site"} | AT,
            ).observations
        self.assertClose(got.departure_before, [0.15, 1.15, 1.15, 2.15])
        self.assertEqual(list(got.station), ["007", "007", "NA", "NA"])


class Tables(Case):
    def test_text_stays_text(self):
        names = ["007", "NA", "=1+1", 'a,"b"', "Tromsø 🌧", "#1", "Total"]
        table = pd.DataFrame({"Air T/K": 281.0, "lat": 50, "lon": 1}, pd.Index(names, name="station"))
        table["kind"] = pd.Categorical(["x"] * 6 + [None])
        table["unread"] = [[1], 2j, None, {}, 5, "", b"\xff"]
        table["phase"] = 1j
        group = {"name": "-\x85🌧", "file": table, "values": "Air T/K", "where": "kind == 'x'"}
        got = analyse(forecast(), group | AT).observations
        self.assertEqual(list(got.station), names)
        self.assertEqual(set(got.group), {group["name"]})
        self.assertEqual(list(got.left_out), [""] * 6 + ["excluded by where"])

    def test_units_joins_and_lists(self):
        first = pd.DataFrame({"id": [2**53 + 1], "t": [8.0]})
        second = pd.DataFrame({"id": [2**53], "t": [9.0]})
        first.attrs["units"] = second.attrs["units"] = {"t": "degC"}
        sites = pd.DataFrame({"id": [2**53, 2**53 + 1], "lat": [51, 50], "lon": 0})
        group = {"file": [first, second], "join": {"file": sites, "by": "id"}, "values": "t"}
        with self.assertWarnsRegex(trustvar.RunWarning, "convert"):
            got = analyse(forecast(), group | AT).observations
        self.assertClose(got.departure_before, [1.15, 1.15])

    def test_columns_without_a_table(self):
        table = pd.DataFrame({"id": ["a", "b"], "when": pd.to_datetime(["2024-02-01", "2024-02-02"])})
        for form in (lambda column: column, np.asarray, list):
            with self.subTest(form=form):
                got = trustvar.run(linear(station=form(table.id), time=form(table.when))).observations
                self.assertEqual((list(got.station), list(got.time)), (["a", "b"], list(table.when)))

    def test_an_array_beside_a_table(self):
        sigma, y = np.array([0.2, 0.4]), np.array([1.4, 2.7])
        result = trustvar.run(linear(file=pd.DataFrame({0: y}), values="0", covariance={"sigma": sigma}))
        self.assertClose(
            result.x, blue(np.array([1, 2, 3]), 0.25 * np.eye(3), SELECTION, np.diag(sigma**2), y)
        )


class Faults(Case):
    def test_messages_are_in_the_callers_terms(self):
        cases = [
            (linear(valeus=1), r"^observations\[0\].*valeus"),
            (linear(values=np.array([1, np.inf])), r"^observations\[0\].values.*infinite"),
            (linear(values=np.array([1j, 2])), r"^observations\[0\].values.*complex"),
            (linear(values={1, 2}), r"^observations\[0\].values: a set"),
            (linear(values=np.ones(3)), r"3 values"),
            (linear(values=np.ones(0)), r"the array holds no values"),
            (linear(file=pd.DataFrame({"y": [1, 2]}), values="z"), r'the DataFrame.*"z"'),
            (linear(file=pd.DataFrame({"y": [1, "M"]}), values="y"), r'the DataFrame.*"y"'),
            (linear(file=pd.DataFrame([[1, 2]], columns=["y", "y"]), values="y"), "two columns named 'y'"),
            (linear(operator={"builtin": "lorenz96", "options": {"dt": np.nan}}), "options.dt"),
            (Path("absent.yaml"), "absent.yaml"),
            ([], "not a list"),
        ]
        for problem, message in cases:
            with self.subTest(message), self.assertRaisesRegex(trustvar.InputError, message) as caught:
                trustvar.run(problem)
            self.assertNotRegex(str(caught.exception), r"trustvar-session|line 1")


class Slips(Case):
    """A beginner's mistakes are answered with what to write."""

    def test_in_the_problem(self):
        group = linear()["observations"][0]
        cases = [
            (linear(operator=SELECTION), r'operator: .* {"matrix": array}$'),
            (linear(operator=scipy.sparse.csr_matrix(SELECTION)), r'operator: .* {"matrix": array}$'),
            (linear(covariance=pd.DataFrame(np.eye(2))), r'covariance: .* {"matrix": array}'),
            (linear(covariance=np.ones(2)), r'covariance: .* {"sigma": array}'),
            (linear(step=1) | {"model": np.eye(3)}, r'^model: .* {"matrix": array}$'),
            (linear() | {"observations": group}, "^observations: expected a list with a dictionary"),
            (linear() | {"observations": pd.DataFrame({"y": [1]})}, "^observations: expected a list with"),
        ]
        for problem, message in cases:
            with self.subTest(message), self.assertRaisesRegex(trustvar.InputError, message):
                trustvar.run(problem)
        with self.assertRaisesRegex(trustvar.InputError, "set takes a dictionary"):
            trustvar.run(linear(), set="solver.tolerance=1e-3")

    def test_a_column_may_have_the_name_of_a_key(self):
        problem = linear(name="g", columns={"error": [9, 9]}, covariance={"sigma": "error"})
        result = trustvar.run(problem, set={"observations.g.columns.error": np.full(2, 0.2)})
        self.assertClose(result.x, LINEAR)

    def test_in_reading_the_result(self):
        result = trustvar.run(linear())
        with self.assertRaisesRegex(AttributeError, "it has analysis, .*cost, .*, x$"):
            _ = result.state
        for name in ("analysis_error", "averaging_kernel"):
            with self.assertRaisesRegex(AttributeError, f'"diagnostics": {{"{name}": True}}'):
                getattr(result, name)
            self.assertEqual(len(getattr(trustvar.run(linear() | {"diagnostics": {name: True}}), name)), 3)
