package runfile_test

import (
	"fmt"
	"testing"
)

func TestGroupsWithTheSameCovarianceShareItsFactor(t *testing.T) {
	text := "size: 600\nbackground: {state: 0, covariance: {sigma: 1}}\nobservations:\n"
	for _, covariance := range []string{"length: 4", "length: 4", "length: 4.1", "length: 4, inverse: cg", "length: 4"} {
		text += fmt.Sprintf("  - {values: 1, covariance: {sigma: 1, correlation: gaspari-cohn, nugget: 0.2, %s}}\n", covariance)
	}
	terms := load(t, text).Problem.Terms
	for k, want := range []bool{true, true, false, false, true} {
		if shared := terms[k].Weight == terms[0].Weight; shared != want {
			t.Errorf("group %d shares the first's inverse: %v", k, shared)
		}
	}
}
