package formula

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestSyntax(t *testing.T) {
	for text, want := range map[string]float64{
		"-2^2": -4, "2^-1": 0.5, "2**3**2": 512, "2^-1^2": 0.5, "2^-1*4": 2, "(-3)^2": 9,
		"1-2-3": -4, "8/4/2": 1, "1+2*3": 7, "[1+2]*3": 9, "2*-+-3": 6, "exp[0]": 1,
		"1.5D2": 150, "25d-2": 0.25, ".5E+1": 5, "5.": 5, "0e-999": 0, "1 *\n\tpi": math.Pi,
		"2^3+2^4+2^-2+2^-3": 24.375,
		"1+1==2":            1, "1<2<3": 1, "3>2>2": 0, "2>=2": 1, "2<=1": 0, "1!=2": 1, "(1<2)*5": 5,
		"1 or 0 and 0": 1, "not 1 or 1": 1, "not 1==2": 1, "not(0) and not not 3": 1, "1 or log(-1)": 1,
		"min(3,1,2)": 1, "max(1,2,4,3)": 4, "sign(-3)": -1, "floor(-1.5)": -2, "where(0,1,2)": 2,
	} {
		if got, _ := at(t, text, 0, 0, 0); got != want {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestNames(t *testing.T) {
	e, err := Parse("τ₀*`wind speed` + exp(温度)/τ₀ + pi*`pi` + _b1")
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"τ₀", "wind speed", "温度", "pi", "_b1"}; !slices.Equal(e.Names(), want) {
		t.Errorf("got %q, want %q", e.Names(), want)
	}
}

func TestNoWordIsReserved(t *testing.T) {
	columns := map[string][]float64{"max": {2}, "sign": {3}, "or": {5}, "and": {7}, "where": {11}}
	for text, want := range map[string]float64{
		"not": 13, "not - 1": 12, "not+or*and": 48, "(not)*max^sign": 104, "or-where": -6, "max(max,sign)": 3,
		"or or and": 1, "not not": 0, "not > or": 1,
	} {
		e, err := Parse(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		p, err := e.Bind([]string{"not"}, columns, 1)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		got := []float64{0}
		if p.Evaluate(got, []float64{13}); got[0] != want {
			t.Errorf("%s = %v, want %v", text, got[0], want)
		}
	}
}

func TestErrors(t *testing.T) {
	columns := map[string][]float64{"x": {1}, "speed": {1}, "both": {1}, "long": {1, 2}}
	for _, c := range []struct {
		text     string
		position int
		hint     string
	}{
		{" ", 1, "empty"}, {"2x", 2, "write *"}, {"(a)(x)", 4, "write *"}, {"a(x)", 1, "a*("},
		{"τ+epx(x)", 3, `"exp"`}, {"ln(x)", 1, `"log"`}, {"pow(a,2)", 1, "a^b"}, {"sin x", 5, "brackets"},
		{"a*(x", 3, "never closed"}, {"x)", 2, "no opening"}, {"(x]", 3, "does not match"},
		{"y = a", 3, "right-hand"}, {"a+", 3, "ends"}, {"a*/x", 3, `not "/"`}, {"1,5", 2, "decimal"},
		{"1.2.3", 1, "stray"}, {"1e999", 1, "range"}, {"1e-999", 1, "range"}, {"x²", 2, "x^2"},
		{"`a", 1, "never closed"}, {"``", 1, "no name"}, {"wind speed", 6, "`wind speed`"},
		{"atan2(x)", 1, "two arguments"}, {"log(x,2)", 1, "one argument"}, {"a−x", 2, "minus"},
		{"a*sped", 3, `"speed"`}, {"exp*2", 1, "is a function"}, {"e^x", 1, "exp(x)"},
		{"min(a)", 1, "two or more"}, {"where(a,x)", 1, "three"}, {"a & x", 3, "and"}, {"x == 'A'", 6, "not text"},
		{"a <", 4, "ends"}, {"a and", 6, "ends"}, {"if(a,1,2)", 1, "where("}, {"a'", 2, "never closed"},
		{"both", 1, "rename"}, {"long", 1, "2 values"}, {"2*pi", 3, "`pi`"},
	} {
		e, err := Parse(c.text)
		if err == nil {
			_, err = e.Bind([]string{"a", "both", "pi"}, columns, 1)
		}
		var fault *Error
		if !errors.As(err, &fault) || fault.Position != c.position || !strings.Contains(fault.Message, c.hint) {
			t.Errorf("%q: got %v, want %q at character %d", c.text, err, c.hint, c.position)
		}
	}
}

func TestLimits(t *testing.T) {
	for _, level := range []string{"(", "-", "a^", "abs(", "not "} {
		nest := func(n int) string {
			return strings.Repeat(level, n) + "a" + strings.Repeat(")", n*strings.Count(level, "("))
		}
		if v, _ := at(t, nest(MaxDepth), 1, 0, 0); v != 1 {
			t.Errorf("%q at the limit = %v, want 1", level, v)
		}
		for _, n := range []int{MaxDepth + 1, 100000} {
			if _, err := Parse(nest(n)); err == nil || !strings.Contains(err.Error(), "limit") {
				t.Errorf("%d levels of %q: %v", n, level, err)
			}
		}
	}
	const terms = MaxLength / 2
	if v, d := at(t, strings.Repeat("a+", terms-1)+"a", 2, 0, 0); v != 2*terms || d[0] != terms {
		t.Errorf("the longest sum = %v with derivative %v", v, d[0])
	}
}

// FuzzFormula checks that errors point into the text, and that the two forms of
// program, which fold different things, agree.
func FuzzFormula(f *testing.F) {
	for _, c := range smooth {
		f.Add(c.text, 0.3, 0.0)
	}
	f.Add("`a`**-[1D2,", -1.0, 2.0)
	f.Fuzz(func(t *testing.T, text string, a, x float64) {
		e, err := Parse(text)
		if err == nil {
			_, err = e.Bind([]string{"a", "b"}, map[string][]float64{"x": {x}}, 1)
		}
		if err == nil {
			at(t, text, a, 2, x)
			return
		}
		var fault *Error
		if !errors.As(err, &fault) || fault.Position < 1 || fault.Position > utf8.RuneCountInString(text)+1 {
			t.Errorf("%q: %v", text, err)
		}
	})
}
