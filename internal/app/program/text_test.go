package program

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
)

func TestNumbersInFortransSpellings(t *testing.T) {
	for text, want := range map[string][]float64{
		" 1.5D+02 -.25d-1\r\n3. +4E0 1.0Q1\n": {150, -0.025, 3, 4, 10},
		"0.15-101 0.15+101":                   {0.15e-101, 0.15e101},
		"3*0.5, 2,\n":                         {0.5, 0.5, 0.5, 2},
		"-1.25-3.50-100.5 0.1E+01-0.2E+01":    {-1.25, -3.5, -100.5, 1, -2},
		"0.5-100-0.5-100":                     {0.5e-100, -0.5e-100},
		"-Infinity":                           {math.Inf(-1)},

		// These are left to the reader of tables, which reads them or says what is wrong.
		"1.0 ********": nil, "1.2500123.5000": nil, "head\n1.0": nil, "1,5": nil, "2019-03-01": nil,
		"0x10": nil, "1_0": nil, "3*": nil, "0*1.0": nil, "1.0 , 2.0": nil, "1.5-10": nil, "": nil,
	} {
		if got := Numbers(text); !slices.Equal(got, want) {
			t.Errorf("%q gives %v, not %v", text, got, want)
		}
	}
}

func TestValuesKeepAllTheirDigitsAndAPoint(t *testing.T) {
	for _, v := range []float64{0, -3, 1e21, 1e-7, math.Pi, math.Nextafter(0.1, 1), -math.MaxFloat64, math.SmallestNonzeroFloat64} {
		if text := spell(v); testkit.Must(strconv.ParseFloat(text, 64)) != v || !strings.Contains(text, ".") {
			t.Errorf("%v is spelt %s", v, text)
		}
	}
}

func TestTemplates(t *testing.T) {
	ab, options := []string{"a", "b"}, map[string]any{"n": 3, "rate": 2.0, "tag": "{{a}} $HOME"}
	for _, c := range []struct {
		text, want string
		parameters []string
		options    map[string]any
	}{
		{"{{b}} {{ a }} {{{b}}} %s\r\n", "0.5 1.0 {0.5} %s\r\n", ab, nil},
		{"{{step}} {{n}} {{rate}} {{tag}}\n{{state}}\n", "-2 3 7.0 {{a}} $HOME\n1.0\n0.5\n", nil, options},
		{"{{step}} {{state}}", "1.0 0.5", []string{"step", "state"}, nil},
		{"{{a}}\n{{c}}", `in.tpl:2: `, ab, nil},
		{"{{a}}", "in.tpl has no field {{b}}", ab, nil},
		{"{{step}}", "in.tpl has no field {{state}}", nil, nil},
		{"{{state}} {{n}}", "in.tpl has no field {{rate}}", nil, options},
		{"{{state}} {{n}}", `the option "n" must be one number`, nil, map[string]any{"n": []any{1}}},
	} {
		var got strings.Builder
		template, err := ParseTemplate("in.tpl", c.text, c.parameters, c.options)
		if err == nil {
			template.write(&got, request{[]float64{1, 0.5}, -2, vary.Options{"rate": 7}})
		}
		if err == nil && got.String() != c.want || err != nil && !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%q gives %q and %v, not %q", c.text, &got, err, c.want)
		}
	}
}
