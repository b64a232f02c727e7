package runfile_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestFaultsOfAFit(t *testing.T) {
	const text = "parameters: {a: 1, rate: 2}\nobservations: [{file: obs.csv, values: y, operator: {formula: a*exp(-rate*step)}}]"
	const group, formula = "observations.0.", "observations.0.operator.formula="
	for _, c := range []struct{ set, want string }{
		{formula + "a*exp(-rte*step)", `"rte" is neither a parameter nor a column; did you mean "rate"? (parameters: "a" "rate"; columns: "index" "step" "y")`},
		{formula + "a*stpe", `did you mean "step"?`},
		{formula + "a*(step", "operator.formula: "},
		{"parameters.step=1", `"step" is both a parameter and a column`},
		{"parameters=[1, 2]", "expected names with their start values"},
		{"parameters={}", "expected names with their start values"},
		{"parameters={a:1}", "put a space after the colon"},
		{"parameters.a=.inf", "expected a finite number to start from"},
		{"size=3", "but parameters (line 1) has 2 values"},
		{"bounds.lower.rat=0", `did you mean "rate"?`},
		{"bounds.lower=[0, 0, 0]", "it has 3 values, but parameters"},
		{"bounds={lower: 3, upper: {rate: 2}}", `the lower bound of "rate" is 3, above its upper bound of 2`},
		{"bounds.lower=.inf", `no value of "a" lies above +Inf`},
		{"bounds.upper.rate=-inf", `no value of "rate" lies below -Inf`},
		{"background.state={a: 1}", `needs the key "rate"`},
		{group + "columns.step=[1, 2]", "it has 2 values, but observations[0].values"},
		{group + "columns.step={file: infinite.csv}", "infinite.csv"},
		{group + "columns.step=[~, 1, ~]", "(missing column value: 2, missing value: 1)"},
		{"observations.0={columns: {yield: [1]}, values: yeld}", `did you mean "yield"?`},
		{group + "loss=huber", "expected {huber: K}"},
		{group + "loss={huber: 0}", "expected a positive number"},
		{group + "loss={huber: 1, cauchy: 1}", "conflicts with"},
		{"observations.0={values: [1, 2], loss: {huber: 1}, covariance: {sigma: 1, correlation: soar, length: 1}}", "loss: needs independent errors"},
		{"observations.0={values: [1, 2], loss: {huber: 1}, covariance: {matrix: [[2, 1], [1, 2]]}}", "loss: needs independent errors"},
	} {
		if _, err := open(t.Context(), folder(t, text), options(c.set)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\n got %v\nwant %s", c.set, err, c.want)
		}
	}
}

func TestParametersMayBeNamedLikeTheKeysOfAVector(t *testing.T) {
	run := load(t, "parameters: {from: 1, step: 2}\nbounds: {lower: {step: 0}, upper: {from: 5, to: 6}}\nobservations: [{values: 1}]")
	if got := fmt.Sprint(run.Problem.Lower, run.Problem.Upper); got != "[-Inf 0] [5 6]" {
		t.Errorf("got %s", got)
	}
}

func TestAFormulaFindsColumnsAsOtherKeysDo(t *testing.T) {
	path := folder(t, "parameters: {a: 2}\nobservations: [{file: loose.csv, values: y, operator: {formula: a*air_temp + 0*x + pi}}]")
	writeBeside(path, "loose.csv", "Air Temp,X,Y,PI,A\n10,1,5,100,7\n")
	run, err := open(t.Context(), path, options())
	if err != nil {
		t.Fatal(err)
	}
	y := make([]float64, 1)
	if err := run.Problem.Terms[0].Operator.Evaluate(t.Context(), y, run.Start); err != nil || y[0] != 20+math.Pi {
		t.Errorf("got %v, %v", y, err)
	}
}
