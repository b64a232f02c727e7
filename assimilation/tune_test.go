package assimilation_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// gridTwin has scattered observations of a field whose parameters are σb, its length and σo.
type gridTwin struct {
	grid assimilation.Grid
	m    int
}

var trueParameters = []float64{2, 200, 0.5}

func (g gridTwin) covariances(values []float64) (assimilation.Covariances, error) {
	b, err := covariance.OnGrid(covariance.Model{Length: values[1]}, values[:1], g.grid.Lat, g.grid.Lon)
	r := testkit.Must(operators.NewDiagonal(slices.Repeat([]float64{values[2] * values[2]}, g.m)))
	return assimilation.Covariances{Background: b, Terms: []operators.Operator{r}}, err
}

// draw returns a problem whose truth is zero.
func (g gridTwin) draw(t *testing.T, seed uint64) trustregion.Problem {
	rng, twin, c := rand.New(rand.NewPCG(seed, 0)), assimilation.Twin{Seed: seed}, testkit.Must(g.covariances(trueParameters))
	lat, lon := g.grid.Lat, g.grid.Lon
	h := testkit.Must(assimilation.Interpolate(g.grid, uniform(rng, g.m, lat[0], lat[len(lat)-1]), uniform(rng, g.m, lon[0], lon[len(lon)-1])))
	state, values := testkit.Must(twin.Background(t.Context(), make([]float64, len(lat)*len(lon)), c.Background)), make([]float64, g.m)
	if err := twin.Noise("stations").Add(t.Context(), values, c.Terms[0]); err != nil {
		t.Fatal(err)
	}
	return trustregion.Problem{
		Background: &trustregion.Background{State: state, Covariance: c.Background},
		Terms:      []trustregion.Term{{Operator: h, Values: values, Weight: inverse(c.Terms[0])}},
	}
}

func (g gridTwin) tune(t *testing.T, start []float64, problems ...trustregion.Problem) assimilation.Tuned {
	var e assimilation.Evidence
	for _, p := range problems {
		if err := e.Add(t.Context(), p, p.Background.State); err != nil {
			t.Fatal(err)
		}
	}
	return testkit.Must(e.Tune(t.Context(), assimilation.Tuning{Start: start, Covariances: func(_ context.Context, values []float64) ([]assimilation.Covariances, error) {
		c, err := g.covariances(values)
		return slices.Repeat([]assimilation.Covariances{c}, len(problems)), err
	}}))
}

func newGridTwin(side, m int) gridTwin {
	return gridTwin{assimilation.Grid{Lat: spaced(-float64(side)/2, float64(side)/2, side), Lon: spaced(0, float64(side), side)}, m}
}

// The errors of the estimates, in their own standard errors, must have a spread of 1.
func TestTuneRecoversATwinWithinItsErrors(t *testing.T) {
	testenv.Slow(t)
	const twins = 25
	g, squares := newGridTwin(14, 80), 0.0
	for seed := range uint64(twins) {
		r := g.tune(t, []float64{20, 20, 5}, g.draw(t, 3*seed), g.draw(t, 3*seed+1), g.draw(t, 3*seed+2))
		if !r.Converged || r.Approximate || r.Used != 240 || r.Undetermined != nil {
			t.Errorf("twin %d: %+v", seed, r)
		}
		for k, v := range r.Values {
			z := (v - trueParameters[k]) / r.StandardErrors[k]
			squares += z * z / (3 * twins)
		}
	}
	if spread := math.Sqrt(squares); !(spread > 0.75 && spread < 1.3) {
		t.Errorf("the spread is %v", spread)
	}
}

func TestTuneOfALargeWindow(t *testing.T) {
	testenv.Slow(t)
	g := newGridTwin(40, 1600)
	r := g.tune(t, []float64{0.2, 2000, 0.05}, g.draw(t, 1))
	for k, v := range r.Values {
		if !r.Converged || !r.Approximate || r.Used != g.m || !(math.Abs(v-trueParameters[k]) <= 3*r.StandardErrors[k]) || r.StandardErrors[k] > 0.15*v {
			t.Errorf("parameter %d: %+v", k, r)
		}
	}
}

// Independent errors in the background and the observations show only as the sum of their variances.
func TestTuneNamesWhatItCannotSeparate(t *testing.T) {
	testenv.Slow(t)
	const m = 4000
	p := trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, m)},
		Terms:      []trustregion.Term{{Operator: operators.Identity(m), Values: slices.Repeat([]float64{5, -5}, m/2)}},
	}
	var e assimilation.Evidence
	if err := e.Add(t.Context(), p, p.Background.State); err != nil {
		t.Fatal(err)
	}
	r := testkit.Must(e.Tune(t.Context(), assimilation.Tuning{
		Start: []float64{1, 2, 7}, // the last has no effect
		Covariances: func(_ context.Context, v []float64) ([]assimilation.Covariances, error) {
			diagonal := func(sigma float64) operators.Operator {
				return testkit.Must(operators.NewDiagonal(slices.Repeat([]float64{sigma * sigma}, m)))
			}
			return []assimilation.Covariances{{Background: diagonal(v[0]), Terms: []operators.Operator{diagonal(v[1])}}}, nil
		},
	}))
	slices.SortFunc(r.Undetermined, slices.Compare)
	if !(math.Abs(math.Hypot(r.Values[0], r.Values[1])-5) <= 0.02) || r.Values[0] < 1 || r.Values[2] != 7 ||
		!reflect.DeepEqual(r.Undetermined, [][]int{{0, 1}, {2}}) || !math.IsInf(slices.Min(r.StandardErrors), 1) {
		t.Errorf("%+v", r)
	}
}

func TestTuneKeepsToItsBoundsAndToAStretchOfProducts(t *testing.T) {
	testenv.Slow(t)
	const m = 1600
	p := trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, m)},
		Terms:      []trustregion.Term{{Operator: hide(operators.Identity(m)), Values: slices.Repeat([]float64{5}, m)}},
	}
	var e assimilation.Evidence
	if err := e.Add(t.Context(), p, p.Background.State); err != nil {
		t.Fatal(err)
	}
	r := testkit.Must(e.Tune(t.Context(), assimilation.Tuning{
		Start: []float64{1}, Upper: []float64{3},
		Covariances: func(_ context.Context, v []float64) ([]assimilation.Covariances, error) {
			b, err := operators.NewDiagonal(slices.Repeat(v, m))
			return []assimilation.Covariances{{Background: productsOnly{b}, Terms: make([]operators.Operator, 1)}}, err
		},
	}))
	if want := m / 2 * (25.0/4 + math.Log(4)) / 2; !r.Converged || r.Values[0] != 3 || r.Used != m/2 || !(math.Abs(r.Cost-want) <= 1e-6) {
		t.Errorf("%+v, want a cost of %v", r, want)
	}
	departures := testkit.Must(e.LeaveOneOut(t.Context(), []assimilation.Covariances{{Terms: make([]operators.Operator, 1)}}))[0][0]
	if len(departures) != m || !(math.Abs(departures[0]-5) <= 1e-12) || !math.IsNaN(departures[m-1]) {
		t.Errorf("of %d departures, the first is %v and the last %v", len(departures), departures[0], departures[m-1])
	}
}

// Among too many rows for dense algebra, a gross error must still go alone.
func TestBuddyCheckOfALargeWindow(t *testing.T) {
	g, bad := newGridTwin(24, 1100), []int{7, 300, 900}
	p := g.draw(t, 1)
	for k, row := range bad {
		p.Terms[0].Values[row] += 40 - 10*float64(k)
	}
	for _, b := range []operators.Operator{p.Background.Covariance, productsOnly{p.Background.Covariance}} {
		p.Background.Covariance = b
		unchecked := testkit.Must(assimilation.BuddyCheck(t.Context(), p, p.Background.State, nil))[0]
		checked := testkit.Must(assimilation.BuddyCheck(t.Context(), p, p.Background.State, []float64{5}))[0]
		suspects, squares := 0, 0.0
		for i, d := range checked.Departures {
			if math.Abs(unchecked.Departures[i]) > 5*unchecked.Sigmas[i] {
				suspects++
			}
			if !slices.Contains(bad, i) {
				z := d / checked.Sigmas[i]
				squares += z * z / float64(g.m-len(bad))
			}
		}
		if !slices.Equal(checked.Rejected, bad) || suspects < 3*len(bad) || !(math.Abs(squares-1) <= 0.15) {
			t.Errorf("%T: rejected %v of %d suspects, and the rest have a mean square of %v", b, checked.Rejected, suspects, squares)
		}
	}
}
