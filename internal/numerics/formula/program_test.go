package formula

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// bind prepares both forms of a formula in the variables a and b and the column x.
func bind(t testing.TB, text string, x []float64) (*Program, *RowProgram) {
	t.Helper()
	e, err := Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	variables, columns := []string{"a", "b"}, map[string][]float64{"x": x}
	p, err := e.Bind(variables, columns, len(x))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	r, err := e.BindRows(variables, columns, len(x))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return p, r
}

// at returns the value and derivatives in one row, on which both forms must agree.
func at(t *testing.T, text string, a, b, x float64) (float64, []float64) {
	t.Helper()
	p, r := bind(t, text, []float64{x})
	got, byRow := make([]float64, 3), make([]float64, 3)
	p.Evaluate(got[:1], []float64{a, b})
	p.Jacobian(got[1:], []float64{a, b})
	r.Derivatives([][]float64{byRow[1:2], byRow[2:]}, [][]float64{{a}, {b}})
	r.Evaluate(byRow[:1], [][]float64{{a}, {b}})
	if !floats.Same(got, byRow) {
		t.Errorf("%s: %v, but row-wise %v", text, got, byRow)
	}
	return got[0], got[1:]
}

type z = complex128

var smooth = []struct {
	text string
	f    func(a, b, x z) z
}{
	{"a", func(a, _, _ z) z { return a }},
	{"x", func(_, _, x z) z { return x }},
	{"3", func(_, _, _ z) z { return 3 }},
	{"exp(x)*x+x^3", func(_, _, x z) z { return cmplx.Exp(x)*x + x*x*x }},
	{"a*(1-exp(-b*x))", func(a, b, x z) z { return a * (1 - cmplx.Exp(-b*x)) }},
	{"(a+b*x^2)/(1+a*x^3)-a/a", func(a, b, x z) z { return (a+b*x*x)/(1+a*x*x*x) - 1 }},
	{"(a+x)^b+x^a+a^a", func(a, b, x z) z { return cmplx.Pow(a+x, b) + cmplx.Pow(x, a) + cmplx.Pow(a, a) }},
	{"(a-2)^3*(b+x)^-2+(a-x)^2", func(a, b, x z) z { return (a-2)*(a-2)*(a-2)/(b+x)/(b+x) + (a-x)*(a-x) }},
	{"log(a*x)+log10(b)*sqrt(a+x)", func(a, b, x z) z { return cmplx.Log(a*x) + cmplx.Log10(b)*cmplx.Sqrt(a+x) }},
	{"abs(a-2)*abs(b+x)", func(a, b, x z) z { return (2 - a) * (b + x) }},
	{"max(a,b+1,x)*min(a*x,2)", func(a, b, x z) z { return (b + 1) * a * x }},
	{"where(x<1,a*x,b)+where(a>1,a,b^2)", func(a, b, x z) z { return a*x + b*b }},
	{"sin(a*x)*cos(b)+tan(a*b)", func(a, b, x z) z { return cmplx.Sin(a*x)*cmplx.Cos(b) + cmplx.Tan(a*b) }},
	{"sinh(a*x)*cosh(b)+tanh(a*b)", func(a, b, x z) z { return cmplx.Sinh(a*x)*cmplx.Cosh(b) + cmplx.Tanh(a*b) }},
	{"asin(a*x)+arccos(b)", func(a, b, x z) z { return cmplx.Asin(a*x) + cmplx.Acos(b) }},
	{"arctan(a*x)+atan2(a,b+x)", func(a, b, x z) z { return cmplx.Atan(a*x) + cmplx.Atan(a/(b+x)) }},
	{"asinh(a*x)+arctanh(b)", func(a, b, x z) z { return cmplx.Asinh(a*x) + cmplx.Atanh(b) }},
	{"acosh(1+a+b*x)", func(a, b, x z) z { w := 1 + a + b*x; return cmplx.Log(w + cmplx.Sqrt(w*w-1)) }},
}

// cauchy differentiates f at 0 by its contour integral. Unlike a tiny complex
// step, that does not rely on how math/cmplx treats a tiny imaginary part.
func cauchy(f func(z) z) float64 {
	const points, radius = 16, 0.02
	var sum z
	for k := range points {
		h := cmplx.Rect(radius, 2*math.Pi*(float64(k)+0.5)/points)
		sum += f(h) / h
	}
	return real(sum) / points
}

func TestAgainstComplexArithmetic(t *testing.T) {
	const rows = 2*maxBlock + 7
	rng := rand.New(rand.NewPCG(1, 2))
	random := func() []float64 {
		v := make([]float64, rows)
		for i := range v {
			v[i] = 0.2 + 0.6*rng.Float64()
		}
		return v
	}
	for _, c := range smooth {
		check := func(a, b, x float64, got ...float64) {
			za, zb, zx := complex(a, 0), complex(b, 0), complex(x, 0)
			want := []float64{
				real(c.f(za, zb, zx)),
				cauchy(func(h z) z { return c.f(za+h, zb, zx) }),
				cauchy(func(h z) z { return c.f(za, zb+h, zx) }),
			}
			if !floats.EqualApprox(got, want, 1e-12) {
				t.Fatalf("%s at %v, %v, %v: got %v, want %v", c.text, a, b, x, got, want)
			}
		}
		x := random()
		p, r := bind(t, c.text, x)
		v, jacobian, d := random(), make([]float64, 2*rows), [][]float64{random(), random()}
		for range 2 {
			a, b := random(), random()
			p.Jacobian(jacobian, []float64{a[0], b[0]})
			p.Evaluate(v, []float64{a[0], b[0]})
			for i := range x {
				check(a[0], b[0], x[i], v[i], jacobian[2*i], jacobian[2*i+1])
			}
			r.Evaluate(v, [][]float64{a, b})
			r.Derivatives(d, [][]float64{a, b})
			for i := range x {
				check(a[i], b[i], x[i], v[i], d[0][i], d[1][i])
			}
		}
	}
}

func TestAwkwardPoints(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct {
		text                 string
		a, b, x, v, byA, byB float64
	}{
		{"a^2", -3, 0, 0, 9, -6, 0},
		{"a^x", -3, 0, 2, 9, -6, 0},
		{"a^b", -3, 2, 0, 9, -6, nan},
		{"a^0", 0, 0, 0, 1, 0, 0},
		{"a^x", 0, 0, 0, 1, 0, 0},
		{"a^x", 0, 0, 1, 0, 1, 0},
		{"a^b", 0, 2, 0, 0, 0, 0},
		{"0^b", 0, 0.5, 0, 0, 0, 0},
		{"a*x^b", 2, 0.5, 0, 0, 0, 0},
		{"(x/a)^b", 2, 0.5, 0, 0, 0, 0},
		{"a^3", 1e-120, 0, 0, 0, 3e-240, 0},
		{"sqrt(a)", 1e-300, 0, 0, 1e-150, 5e149, 0},
		{"sqrt(a)", 0, 0, 0, 0, inf, 0},
		{"sqrt(a)", -1, 0, 0, nan, nan, 0},
		{"sqrt(a*x)", 2, 0, 0, 0, 0, 0},
		{"sqrt(a*x-a)", 2, 0, 1, 0, 0, 0},
		{"sqrt(a^2+b^2)", 0, 0, 0, 0, 0, 0},
		{"abs(a)", 0, 0, 0, 0, 1, 0},
		{"abs(a)+abs(-a)", 0, 0, 0, 0, 2, 0},
		{"abs(x-a)*b", 2, 3, 2, 0, 3, 0},
		{"max(a,0)", 0, 0, 0, 0, 1, 0},
		{"min(0,a)", 0, 0, 0, 0, 1, 0},
		{"max(a,0)+min(a,0)", 0, 0, 0, 0, 1, 0},
		{"max(a,a)", 2, 0, 0, 2, 1, 0},
		{"max(a,b)", 2, 2, 0, 2, 1, 0},
		{"b*min(x-a,0)+5*max(x-a,0)", 2, 3, 2, 0, -3, 0},
		{"sqrt(max(a,0))", -1, 0, 0, 0, 0, 0},
		{"max(log(a),b)", 0, 2, 0, 2, 0, 1},
		{"where(x>0,a*log(x),b)", 2, 3, -1, 3, 0, 1},
		{"where(a<=0,b*a,sqrt(a)/x)", -2, 3, 0, -6, 3, -2},
		{"where(a,b/a,b)", 0, 3, 0, 3, 0, 1},
		{"where(x>0 and log(x)<a,a,b)", 2, 3, -1, 3, 0, 1},
		{"where(log(a)>0,1,b)", -1, 3, 0, nan, 0, nan},
		{"floor(a)*b+sign(a)+(a>b)", 2, 1, 0, 4, 0, 2},
		{"erf(a*b)", 0.5, 2, 0, 0.8427007929497149, 4 / math.SqrtPi / math.E, 1 / math.SqrtPi / math.E},
		{"b*sqrt(a)", 0, 0, 0, 0, 0, 0},
		{"b/(1+exp(a))", 800, 2, 0, 0, 0, 0},
		{"b/(1+exp(a))", -800, 2, 0, 2, 0, 1},
		{"1/(1+exp(a))^(1/b)", 800, 2, 0, 0, 0, 0},
		{"1/(1+(a/x)^b)", 3, 2, 0, 0, 0, 0},
		{"exp(-exp(a))", 800, 0, 0, 0, 0, 0},
		{"tanh(a)", 30, 0, 0, 1, 4 * math.Exp(-60), 0},
		{"tanh(a)", 800, 0, 0, 1, 0, 0},
		{"atan2(a,b)", 1e200, 1e200, 0, math.Pi / 4, 5e-201, -5e-201},
		{"atan2(a,b)", 0, 0, 0, 0, 0, 0},
	} {
		v, d := at(t, c.text, c.a, c.b, c.x)
		got, want := []float64{v, d[0], d[1]}, []float64{c.v, c.byA, c.byB}
		if !floats.EqualFunc(got, want, func(g, w float64) bool {
			return g == w || math.IsNaN(g) && math.IsNaN(w) || math.Abs(g/w-1) < 1e-15
		}) {
			t.Errorf("%s at %v, %v, %v: got %v, want %v", c.text, c.a, c.b, c.x, got, want)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	for _, rows := range []int{0, 1000} {
		vector := func() []float64 { return make([]float64, rows) }
		p, r := bind(t, "sqrt(a*x-b*x+a*x)+x^2", vector())
		v, jacobian, x := vector(), make([]float64, 2*rows), []float64{1, 2}
		d, byRow := [][]float64{vector(), vector()}, [][]float64{vector(), vector()}
		if n := testing.AllocsPerRun(5, func() {
			p.Evaluate(v, x)
			p.Jacobian(jacobian, x)
			r.Evaluate(v, byRow)
			r.Derivatives(d, byRow)
		}); n != 0 {
			t.Errorf("%d rows: %v allocations", rows, n)
		}
	}
}
