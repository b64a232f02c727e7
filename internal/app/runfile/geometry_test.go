package runfile_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestACorrelationNeedsTheGeometryThatIsDeclared(t *testing.T) {
	testenv.Slow(t)
	four, two := []float64{1, 2, 3, 4}, []float64{1, 2}
	field := func(attrs string) dataio.Variable { return variable("t y x", attrs, four...) }
	for _, c := range []struct {
		want, global string
		variables    []dataio.Variable
	}{
		{"", "", []dataio.Variable{field("coordinates=time"), variable("x x", "units=m;axis=X", two...), variable("y y", "units=m;axis=Y", two...)}},
		{"", "", []dataio.Variable{field(""), variable("y y", "units=degrees_north", two...)}}, // a section
		{"", "MAP_PROJ=1", []dataio.Variable{variable("t x", "", two...)}},
		{`the grid_mapping "crs"`, "", []dataio.Variable{field("grid_mapping=crs")}},
		{`the grid mapping "crs"`, "", []dataio.Variable{field(""), variable("crs", "grid_mapping_name=mercator", 0)}},
		{`"MAP_PROJ" declares a map`, "MAP_PROJ=1", []dataio.Variable{field("")}},
		{`"proj4" declares a map`, "", []dataio.Variable{field("proj4=+proj=lcc")}},
		{`names "gphit", "glamt"`, "", []dataio.Variable{field("coordinates=gphit glamt")}},
		{`names "clon", "clat"`, "", []dataio.Variable{variable("t x", "coordinates=clon clat", two...)}},
		{`its mesh is "Mesh2"`, "", []dataio.Variable{variable("t x", "mesh=Mesh2", two...)}},
		{"compressed by gathering", "", []dataio.Variable{variable("t x", "", two...), variable("x x", "compress=lat lon", two...)}},
		{`its positions "lon" lie along`, "", []dataio.Variable{field(""), variable("lon y x", "", four...), variable("lat y", "", two...)}},
		{`the positions "XLAT" lie along ("lat", "y", "x")`, "", []dataio.Variable{field(""), variable("XLAT lat y x", "", slices.Repeat(four, 2)...)}},
		{`the positions "XLAT" lie along ("y", "lat")`, "", []dataio.Variable{field("coordinates=XLAT"), variable("XLAT y lat", "", four...)}},
		{"not a latitude and a longitude", "", []dataio.Variable{field("coordinates=a b"), variable("a y x", "", four...), variable("b y x", "", four...)}},
		{"not a latitude and a longitude", "", []dataio.Variable{field(""), variable("y y", "units=degrees", two...), variable("x x", "units=degrees", two...)}},
		{"does not name them", "", []dataio.Variable{field(""), variable("latCell x", "", two...), variable("lonCell x", "", two...)}},
		{`only "x" has coordinates`, "", []dataio.Variable{variable("t lat x", "", four...), variable("x x", "units=degrees_east", two...)}},
	} {
		file := netCDF(map[string]int{"y": 2, "x": 2, "lat": 2}, variable("global", c.global).Attrs, c.variables...)
		load := func(positions string) error {
			path := folder(t, "background: {state: {file: t.nc, variable: t}"+positions+"}\nobservations: [{values: 0, operator: {select: [0]}}]")
			writeBeside(path, "t.nc", file)
			_, err := runfile.Load(t.Context(), path, options())
			return err
		}
		if err := load(""); err != nil {
			t.Errorf("%v without a correlation: %v", c.variables, err)
		}
		if err := load(", covariance: {sigma: 1, correlation: soar, length: 1}"); c.want == "" && err != nil || c.want != "" && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%v\n got %v\nwant %s", c.variables, err, c.want)
		}
		if err := load(", lat: 0, lon: 0, covariance: {sigma: 1, correlation: soar, length: 1, nugget: 0.5}"); err != nil {
			t.Errorf("%v with positions of its own: %v", c.variables, err)
		}
	}
}

// The wet cells are drawn as those of a plain vector with the same seed are.
func TestATwinTakesItsMaskFromTheTruth(t *testing.T) {
	const rest = "\nobservations: [{covariance: {sigma: 0.5}}]"
	plain := testkit.Must(analyse(t, "twin: {truth: [1, 2, 6]}\nbackground: {covariance: {sigma: 2}}"+rest)).read("solution.npy", "").Data
	want := append([]float64{math.NaN()}, plain...)
	out := testkit.Must(analyse(t, "twin: {truth: {@sea}}\nbackground: {covariance: {sigma: 2}}"+rest))
	if got := out.read("analysis.nc", "sea").Data; !near(got, want, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
	out = testkit.Must(analyse(t, `
twin: {truth: {a: {@shelf}, b: {@sea}}}
background: {variables: {a: {covariance: {sigma: 0}}, b: {covariance: {sigma: 1, correlation: matern, length: 500}}}}
observations: [{lat: 50.2, lon: 10, operator: {interpolate: b}, covariance: {sigma: 1e-4}}]`))
	nan := math.NaN()
	if a, b := out.read("analysis.nc", "a").Data, out.read("analysis.nc", "b").Data; !near(a, []float64{1, 1, 1, 1, nan, nan, nan, 5}, 0) || !near([]float64{b[0], b[3]}, []float64{nan, 6}, 1e-3) {
		t.Errorf("two variables give %v and %v", a, b)
	}
}

// With persistence and Q = 3B, the state at step 1 has the covariance 4B. So the start moves a
// quarter as far as a background with that covariance does.
func TestModelErrorFollowsTheGeometry(t *testing.T) {
	testenv.Slow(t)
	for field, place := range map[string]string{"sea": "lat: 49, lon: 9", "lambert": "lat: 30, lon: -95", "shelf": "lat: 49, lon: 9, level: 50", "cells": "lat: 0.25, lon: 0.25"} {
		for _, correlation := range []string{"soar", "matern"} {
			errs := func(sigma string) string {
				return "{sigma: " + sigma + ", correlation: " + correlation + ", length: 200}"
			}
			run := func(sigma, model, step string) results {
				return testkit.Must(analyse(t, "background: {state: {@"+field+"}, covariance: "+errs(sigma)+"}\n"+model+
					"observations: [{values: 20, operator: interpolate, "+place+step+"}]"))
			}
			want := run("2", "", "").read("analysis.nc", "increment").Data
			wet := 0
			for i := range want {
				if want[i] /= 4; !math.IsNaN(want[i]) {
					wet++
				}
			}
			var identity []string
			for i := range wet {
				identity = append(identity, "["+strings.Repeat("0, ", i)+"1"+strings.Repeat(", 0", wet-i-1)+"]")
			}
			got := run("1", "model: {matrix: ["+strings.Join(identity, ", ")+"], error: "+errs("1.7320508075688772")+"}\n", ", step: 1").read("analysis.nc", "increment").Data
			if !near(got, want, 1e-4) {
				t.Errorf("%s, %s: got %v, want %v", field, correlation, got, want)
			}
		}
	}
}

func TestConvertedLevelsKeepTheirDirection(t *testing.T) {
	for _, level := range []string{"units: m", "scale: 100, units: cm", "scale: -1, units: m"} {
		out := testkit.Must(analyse(t, observing("shelf", "lat: 45.2, lon: 5, level: {@height, "+level+"}")))
		if got := out.backgrounds(); !near(got, []float64{2}, 1e-3) {
			t.Errorf("%s: got %v, want 2", level, got)
		}
	}
}

func TestWhereComparesInTheFilesPrecision(t *testing.T) {
	var singles bytes.Buffer
	singles.WriteString(strings.Replace(npy([]int{3}, 0, 0, 0), "<f8", "<f4", 1))
	singles.Truncate(singles.Len() - 24)
	testkit.Must(0, binary.Write(&singles, binary.LittleEndian, []float32{-36.84, 36.84, math.Nextafter32(36.84, 99)}))
	for where, want := range map[string]string{
		"single == 36.84": "2", "single <= 36.84": "12", "single > 36.84": "3", "single != -36.84": "23", "single == 36.84000015258789": "2",
		"packed == 36.91": "2", "packed < 36.91": "1", "scaled == 3684": "2", "double == 36.84": "1",
	} {
		columns := map[string]string{"single": ", columns: {single: {file: single.npy}}", "scaled": ", columns: {scaled: {file: single.npy, scale: 100}}"}[where[:6]]
		path := folder(t, "background: {state: 0}\nsize: 1\nobservations: [{file: rows.nc, values: y, operator: {select: 0}, where: "+where+columns+"}]")
		rows := cdf(map[string]int{"n": 3}, map[string][]float64{
			"y(n)": {1, 2, 3}, "packed(n) scale_factor=0.01": {3690, 3691, 3692}, "double(n)": {36.84, float64(float32(36.84)), 0},
		})
		writeBeside(path, "rows.nc", rows)
		writeBeside(path, "single.npy", singles.String())
		e, err := runfile.Load(t.Context(), path, options())
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for i, row := range e.Groups[0].Rows {
			if row.LeftOut == "" {
				got += "123"[i : i+1]
			}
		}
		if got != want {
			t.Errorf("%s keeps the rows %s, want %s", where, got, want)
		}
	}
}
