package formula

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestFilter(t *testing.T) {
	nan := math.NaN()
	numbers := map[string][]float64{"z": {0, 500, nan, nan}}
	texts := map[string][]string{"element": {"TAVG", "PRCP", "TAVG", ""}, "q flag": {"", "it's", "", ""}}
	filter := func(text string) ([]float64, error) {
		f, err := ParseFilter(text)
		if err != nil {
			return nil, err
		}
		return f.Evaluate(numbers, func(c Comparison) (signs []float64, err error) {
			for _, cell := range texts[c.Column] {
				signs = append(signs, float64(strings.Compare(cell, c.Text)))
			}
			if signs == nil {
				err = errors.New("not a column of text")
			}
			return signs, err
		}, 4)
	}
	for text, want := range map[string][]float64{
		"element == 'TAVG'":                  {1, 0, 1, 0},
		"'TAVG' != element":                  {0, 1, 0, 1},
		"not element == ''":                  {1, 1, 1, 0},
		"`q flag` == \"it's\"":               {0, 1, 0, 0},
		"element == 'TAVG' and 0 <= z < 100": {1, 0, nan, 0},
		"(element == 'TAVG') or z > 100":     {1, 1, 1, nan},
		"'A' < element <= 'PRCP'":            {0, 1, 0, 0},
		"element >= 'Q'":                     {1, 0, 1, 0},
		"z":                                  {0, 1, nan, nan},
	} {
		if got, err := filter(text); err != nil || !floats.Same(got, want) {
			t.Errorf("%s: got %v, %v, want %v", text, got, err, want)
		}
	}
	for text, hint := range map[string]string{
		"2*z == 'A'": "with a column", "element = 'A'": "==",
		"z == 'A'": "not a column of text", "element == 'A' or y > 0": `"y"`, "element == 'A": "never closed",
	} {
		if _, err := filter(text); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%s: got %v, want %q", text, err, hint)
		}
	}
	f, err := ParseFilter("a == 'x' or z > y and a != 'y'")
	if err != nil || !slices.Equal(f.Numbers(), []string{"z", "y"}) || !slices.Equal(f.Texts(), []string{"a"}) {
		t.Errorf("names of %v: %v", f, err)
	}
}
