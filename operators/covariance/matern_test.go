package covariance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// maternFunction takes K_ν(s) = ∫ exp(−s·cosh t)·cosh(νt) dt by the trapezoidal rule.
func maternFunction(nu, s float64) float64 {
	if s < 1e-9 {
		return 1
	}
	const h = 0.25
	k := h / 2 * math.Exp(-s)
	for t := h; s*math.Cosh(t) < 60; t += h {
		k += h * math.Exp(-s*math.Cosh(t)) * math.Cosh(nu*t)
	}
	return math.Pow(2, 1-nu) / math.Gamma(nu) * math.Pow(s, nu) * k
}

// checkMatern checks symmetry, the variances and the draws.
func checkMatern(t *testing.T, c operators.Structured, sigma []float64, nugget float64) {
	t.Helper()
	a := formed(t, c)
	for i, s := range sigma {
		if !(math.Abs(a.At(i, i)-s*s) <= 1e-13*s*s) {
			t.Fatalf("variance %d is %v, want %v", i, a.At(i, i), s*s)
		}
		a.SetSym(i, i, s*s)
	}
	compare(t, c, a, nugget, 1e-13)
	checkRoot(t, c, a, 1e-12)
}

func TestMaternOnGridIsACovariance(t *testing.T) {
	for name, c := range map[string]struct {
		lat, lon []float64
		length   float64
	}{
		"region":                {axis(24, 2, 5), axis(-125, 3, 7), 300},
		"descending, uneven":    {[]float64{50, 47, 46.5, 40}, axis(30, -3, 6), 200},
		"global with poles":     {axis(-90, 45, 5), axis(0, 30, 12), 3000},
		"global, prime":         {axis(-60, 40, 4), axis(0, 360.0/11, 11), 3000},
		"first column repeated": {axis(-60, 60, 3), axis(-180, 40, 10), 3000},
		"sector of a cap":       {axis(80, 5, 3), axis(0, 7, 5), 400},
		"far shorter than step": {axis(0, 1, 3), axis(0, 1, 4), 0.01},
		"far longer than globe": {axis(0, 20, 3), axis(0, 20, 4), 1e7},
		"one row":               {[]float64{45}, axis(0, 10, 5), 2000},
		"one pole":              {[]float64{-90}, axis(0, 90, 4), 2000},
	} {
		for _, order := range []int{2, 3, 8} {
			t.Run(fmt.Sprint(name, "/", order), func(t *testing.T) {
				sigma := uniform(rand.New(rand.NewPCG(4, 4)), len(c.lat)*len(c.lon), 0, 2)
				m := covariance.Matern{Length: c.length, Order: order, Nugget: 0.1}
				checkMatern(t, built(covariance.MaternOnGrid(m, sigma, c.lat, c.lon)), sigma, m.Nugget)
			})
		}
	}
}

func TestMaternOnGridIsTheMaternFunction(t *testing.T) {
	uneven := axis(50, -0.4, 40)
	for i := range uneven {
		uneven[i] += 0.1 * math.Sin(float64(i))
	}
	for name, c := range map[string]struct {
		lat, lon []float64
		length   float64
	}{
		"region":             {axis(30, 0.4, 41), axis(170, 0.5, 50), 250},
		"uneven, descending": {uneven, axis(10, -0.5, 50), 250},
		"under one length":   {axis(30, 0.2, 6), axis(0, 0.2, 7), 250},
		"cap":                {axis(78, 0.4, 31), axis(0, 2, 180), 250},
		"cap without pole":   {axis(-89.8, 0.4, 31), axis(0, 360.0/181, 181), 250},
		"sector near a pole": {axis(80, 0.4, 20), axis(0, 1.7, 150), 250},
		"one column":         {axis(30, 0.4, 41), []float64{0}, 250},
		"one row":            {[]float64{30}, axis(0, 0.5, 50), 250},
	} {
		// There are 5 points or more to a length, and the roughest function is the hardest.
		for order, tolerance := range map[int]float64{2: 0.02, 3: 0.005, 6: 0.005} {
			t.Run(fmt.Sprint(name, "/", order), func(t *testing.T) {
				b := built(covariance.MaternOnGrid(covariance.Matern{Length: c.length, Order: order}, []float64{1}, c.lat, c.lon))
				p, worst := nodes(c.lat, c.lon), 0.0
				for _, j := range []int{0, len(p[0]) / 2, len(p[0]) - 1} {
					for i, got := range columnOf(t, b, j) {
						d := math.Hypot(math.Hypot(p[0][i]-p[0][j], p[1][i]-p[1][j]), p[2][i]-p[2][j])
						worst = max(worst, math.Abs(got-maternFunction(float64(order-1), d/c.length)))
					}
				}
				if t.Logf("off by %.2g", worst); !(worst <= tolerance) {
					t.Fail()
				}
			})
		}
	}
}

func TestMaternRegionIsPartOfTheGlobe(t *testing.T) {
	for _, order := range []int{2, 3, 8} {
		m, one := covariance.Matern{Length: 300, Order: order}, []float64{1}
		globe := columnOf(t, built(covariance.MaternOnGrid(m, one, axis(-90, 1, 181), axis(0, 1, 360))), 120*360)
		for i, got := range columnOf(t, built(covariance.MaternOnGrid(m, one, axis(30, 1, 10), axis(0, 1, 20))), 0) {
			if want := globe[(120+i/20)*360+i%20]; !(math.Abs(got-want) <= 1e-3) {
				t.Fatalf("order %d: entry %d is %v, want %v", order, i, got, want)
			}
		}
	}
}

func TestMaternInOneDimensionIsACovariance(t *testing.T) {
	for _, build := range []func(covariance.Matern, []float64, int) (operators.Structured, error){covariance.MaternOnLine, covariance.MaternOnRing} {
		for _, m := range []covariance.Matern{{Length: 2}, {Length: 1e-4, Order: 1}, {Length: 9, Order: 3, Nugget: 0.2}, {Length: 0.3, Order: 8}} {
			for _, n := range []int{1, 2, 40} {
				t.Run(fmt.Sprint(m, n), func(t *testing.T) {
					sigma := uniform(rand.New(rand.NewPCG(4, 4)), n, 0, 2)
					checkMatern(t, built(build(m, sigma, n)), sigma, m.Nugget)
				})
			}
		}
	}
}

func TestMaternInOneDimensionIsTheMaternFunction(t *testing.T) {
	const n, length = 1 << 17, 10 // long enough to be swept in parts
	for order, tolerance := range map[int]float64{1: 1e-6, 2: 2e-3, 5: 2e-3} {
		m := covariance.Matern{Length: length, Order: order}
		line, ring := built(covariance.MaternOnLine(m, []float64{1}, n)), built(covariance.MaternOnRing(m, []float64{1}, n))
		for _, j := range []int{0, n/2 + 3, n - 1} {
			onLine, onRing := columnOf(t, line, j), columnOf(t, ring, j)
			for i := range n {
				d := math.Abs(float64(i - j))
				wantLine, wantRing := maternFunction(float64(order)-0.5, d/length), maternFunction(float64(order)-0.5, min(d, n-d)/length)
				if !(math.Abs(onLine[i]-wantLine) <= tolerance && math.Abs(onRing[i]-wantRing) <= tolerance) {
					t.Fatalf("order %d, entry %d, %d: got %v and %v, want %v and %v", order, i, j, onLine[i], onRing[i], wantLine, wantRing)
				}
			}
		}
	}
}

func TestMaternDoesNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	x := uniform(rand.New(rand.NewPCG(1, 1)), 361*400, -1, 1)
	var results [][]float64
	for _, threads := range []int{1, 4} {
		runtime.GOMAXPROCS(threads)
		grid := built(covariance.MaternOnGrid(covariance.Matern{Length: 200}, []float64{1}, axis(-90, 0.5, 361), axis(0, 0.9, 400)))
		ring := built(covariance.MaternOnRing(covariance.Matern{Length: 5}, []float64{1}, len(x)))
		results = append(results, append(product(t, grid, x), product(t, ring, x)...))
	}
	if floats.HasNaN(results[0]) || !slices.Equal(results[0], results[1]) {
		t.Error("the products differ")
	}
}

func TestMaternFaults(t *testing.T) {
	defer memory.Pretend(1e9)()
	one, good, ax := []float64{1}, covariance.Matern{Length: 100}, axis(0, 1, 3)
	fault := func(_ operators.Structured, err error) error { return err }
	for want, err := range map[string]error{
		"from 2 to 8":        fault(covariance.MaternOnGrid(covariance.Matern{Length: 1, Order: 1}, one, ax, ax)),
		"from 1 to 8":        fault(covariance.MaternOnRing(covariance.Matern{Length: 1, Order: 9}, one, 3)),
		"length is 0":        fault(covariance.MaternOnLine(covariance.Matern{}, one, 3)),
		"0 components":       fault(covariance.MaternOnLine(good, one, 0)),
		"a shorter length":   fault(covariance.MaternOnLine(covariance.Matern{Length: 1e12}, one, 3)),
		"latitudes 0 and 2":  fault(covariance.MaternOnGrid(good, one, []float64{1, 2, 1}, ax)),
		"evenly spaced":      fault(covariance.MaternOnGrid(good, one, ax, []float64{0, 1, 3})),
		"3 values of sigma":  fault(covariance.MaternOnGrid(good, ax, ax, ax)),
		"padded to":          fault(covariance.MaternOnGrid(good, one, ax, axis(0, 1e-8, 3))),
		"of all proportion":  fault(covariance.MaternOnGrid(covariance.Matern{Length: 1e300}, one, ax, ax)),
		"have 0 latitudes a": fault(covariance.MaternOnGrid(good, one, nil, ax)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkMatern(b *testing.B) {
	one := []float64{1}
	for _, c := range []struct {
		name     string
		lat, lon []float64
		length   float64
	}{
		{"global/1e5", axis(-90, 0.8, 226), axis(0, 0.8, 450), 300},
		{"global/1e6", axis(-90, 0.25, 721), axis(0, 0.25, 1440), 300},
		{"prime/1e6", axis(-90, 0.25, 721), axis(0, 360.0/1439, 1439), 300},
		{"region/1e5", axis(20, 0.095, 316), axis(0, 0.095, 316), 100},
		{"region/1e6", axis(20, 0.03, 1000), axis(0, 0.03, 1000), 100},
	} {
		benchmark(b, c.name, func() (operators.Structured, error) {
			return covariance.MaternOnGrid(covariance.Matern{Length: c.length}, one, c.lat, c.lon)
		})
	}
	for _, n := range []int{1e5, 1e6, 1e7} {
		benchmark(b, fmt.Sprint("ring/", n), func() (operators.Structured, error) {
			return covariance.MaternOnRing(covariance.Matern{Length: 3}, one, n)
		})
	}
}
