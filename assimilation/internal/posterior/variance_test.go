package posterior

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

const side = 14

// observed returns a problem in which 300 rows each read two neighbours, with correlated errors.
func observed(t *testing.T, b operators.Operator) *Linear {
	const m = 300
	n, _ := b.Dims()
	rng, lat, lon := rand.New(rand.NewPCG(1, 2)), make([]float64, m), make([]float64, m)
	var h linalg.Triplets
	for i := range m {
		j, w := side*rng.IntN(n/side*3/4)+rng.IntN(side-1), rng.Float64()
		h.Add(i, j, w)
		h.Add(i, j+1, 1-w)
		lat[i], lon[i] = float64(j/side), float64(j%side)+1-w
	}
	r := testkit.Must(covariance.OnSphere(covariance.Model{Length: 30, Nugget: 0.5}, []float64{0.5}, lat, lon))
	x := make([]float64, n)
	return testkit.Must(Linearize(t.Context(), trustregion.Problem{
		Background: &trustregion.Background{State: x, Covariance: b},
		Terms: []trustregion.Term{{
			Operator: testkit.Must(operators.NewSparse(m, n, h.I, h.J, h.V)),
			Weight:   testkit.Must(operators.NewInverse(t.Context(), r, operators.InverseSettings{})),
		}},
	}, x))
}

func relativeError(got, want []float64) (rms float64) {
	for j := range want {
		rms = math.Hypot(rms, math.Sqrt(got[j]/want[j])-1)
	}
	return rms / math.Sqrt(float64(len(want)))
}

// misdescribed is a covariance that gives the entries of another.
type misdescribed struct {
	operators.Structured
	other operators.Structured
}

func (m misdescribed) Entrywise() entrywise.Entries { return entrywise.Of(m.other) }

// Every method must be as accurate as it says, beside the posterior in state space.
func TestMethodsAreAsAccurateAsTheySay(t *testing.T) {
	testenv.Slow(t)
	must, one, axis := testkit.Must[operators.Structured], []float64{1}, floats.Span(make([]float64, side), 0, side-1)
	soar := must(covariance.OnGrid(covariance.Model{Length: 150}, one, axis, axis))
	levels := must(covariance.OnPoints(covariance.Model{Length: 1}, one, []float64{0, 1}))
	kriging := Limits{Neighbours: []int{4, 128}, Observations: 1000, ManyUnknowns: side * side}
	for name, c := range map[string]struct {
		b      operators.Structured
		limits Limits
		method string
	}{
		"observation space": {soar, Limits{Observations: 1000}, Exact},
		"perturbed":         {soar, Limits{}, Perturbed},
		"kriging":           {soar, kriging, Kriging},
		"levels":            {must(covariance.Separable([]float64{1, 2}, levels, soar)), kriging, Kriging},
		"variables":         {must(covariance.BlockDiagonal(soar, soar)), kriging, Kriging},
		"too few":           {soar, Limits{Neighbours: []int{4}, Observations: 1000}, Exact},
		"coarse diffusion":  {must(covariance.MaternOnGrid(covariance.Matern{Length: 120}, one, axis, axis)), kriging, Kriging},
		"wrong entries":     {misdescribed{soar, must(covariance.OnGrid(covariance.Model{Length: 200}, one, axis, axis))}, kriging, Exact},
	} {
		l := observed(t, c.b)
		want, got := testkit.Must(l.inStateSpace(t.Context())), testkit.Must(l.Variances(t.Context(), c.limits))
		e := relativeError(got.Values, want.Values)
		t.Logf("%s: %s errs by %.2g, and says %.2g", name, got.Method, e, got.Accuracy)
		if slack := map[string]float64{Exact: 1e-10, Kriging: 0.005, Perturbed: 0.2 * got.Accuracy}[got.Method]; got.Method != c.method || !(math.Abs(e-got.Accuracy) <= slack) {
			t.Errorf("%s: %s errs by %v, but says %v", name, got.Method, e, got.Accuracy)
		}
		if prior, _ := c.b.Diagonal(); slices.Max(floats.SubTo(got.Values, got.Values, prior)) > 0 {
			t.Errorf("%s: a variance is above the background's", name)
		}
	}
}

// misstated is a covariance whose variances are not quite those that it states.
type misstated struct {
	operators.Structured
	stated []float64
}

func (m misstated) Diagonal() (diagonal, floor []float64) {
	return m.stated, make([]float64, len(m.stated))
}

func TestVariancesThatAreOnlyRoughlyNormalised(t *testing.T) {
	testenv.Slow(t)
	axis := floats.Span(make([]float64, side), 0, side-1)
	b := testkit.Must(covariance.OnGrid(covariance.Model{Length: 300}, []float64{1}, axis, axis))
	want := testkit.Must(observed(t, b).inStateSpace(t.Context()))
	for scatter, method := range map[float64]string{1e-4: Exact, 1e-2: Perturbed} {
		stated := numeric.Map(numeric.Normals(side*side, 1, 1), func(z float64) float64 { return 1.01 + scatter*z })
		got := testkit.Must(observed(t, misstated{b, stated}).Variances(t.Context(), Limits{Observations: 1000}))
		if e := relativeError(got.Values, want.Values); got.Method != method || !(e <= 2*got.Accuracy) || e < got.Accuracy/2 {
			t.Errorf("a scatter of %v: %s errs by %v, and says %v", scatter, got.Method, e, got.Accuracy)
		}
	}
}

func TestPerturbedAnalysesWithoutTheBackgroundsVariances(t *testing.T) {
	testenv.Slow(t)
	l := observed(t, operators.Identity(side*side))
	want, plain := testkit.Must(l.inStateSpace(t.Context())), testkit.Must(l.perturbed(t.Context(), nil))
	reduced := testkit.Must(l.Variances(t.Context(), Limits{}))
	e, less := relativeError(plain.Values, want.Values), relativeError(reduced.Values, want.Values)
	if !(math.Abs(e/plain.Accuracy-1) <= 0.2) || !(less <= 0.9*e) {
		t.Errorf("the plain estimate errs by %v and says %v; with the variances it errs by %v", e, plain.Accuracy, less)
	}
}
