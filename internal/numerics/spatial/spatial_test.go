package spatial

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/radial"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// shelf loses more columns at each level, has the same mask on levels 1 and 2, and none of level 3.
func shelf(level, row, column int) bool {
	return level < 3 && column >= 3*min(level, 1) && (row != 2 || column != 5)
}

var soar = Correlation{Model: &covariance.Model{Length: 30, Nugget: 0.2}}

func levels() operators.Structured {
	return testkit.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.Exponential, Length: 2}, []float64{1}, axis(0, 1, 4)))
}

func TestSmallMeshesAreExactOnMaskedLevels(t *testing.T) {
	for name, g := range map[string]Geometry{
		"axes":        onAxes(axis(40, 0.1, 7), axis(0, 0.1, 8)),
		"uneven axes": onAxes(axis(40, 0.1, 7), []float64{0, 0.1, 0.15, 0.3, 0.4, 0.6, 0.7, 1}),
		"projected":   stereographic(8),
	} {
		f, points := g.cellsWhere(4, shelf), g.Mesh.Len()
		sigma := axis(1, 0.01, len(f.Cells))
		w := testkit.Must(g.New(soar, f, sigma, levels()))
		diagonal, _ := w.Diagonal()
		near, all := entrywise.Of(w).Neighbours(), make([]int32, len(sigma))
		for i := range all {
			all[i] = int32(i)
		}
		rows, row := entrywise.Of(w).Among(all), make([]float64, len(all))
		for j, b := range f.Cells {
			rows(row, j)
			for i, got := range column(t, w, j) {
				a, want := f.Cells[i], 1.0
				if a%points != b%points {
					want = 0.8 * radial.SOAR(g.chord(a%points, b%points)/30)
				}
				want *= sigma[i] * sigma[j] * math.Exp(-math.Abs(float64(a/points-b/points))/2)
				if !(math.Abs(got-want) < 1e-10 && math.Abs(row[i]-want) < 1e-7) || i == j && math.Abs(diagonal[i]-want) > 1e-12 {
					t.Fatalf("%s: entry (%d, %d) is %v by a product and %v by itself, want %v", name, i, j, got, row[i], want)
				}
			}
			near(j, func(i int) bool {
				if i == j || !(row[i] > 0) {
					t.Fatalf("%s: %d is a neighbour of %d, with the covariance %v", name, i, j, row[i])
				}
				return true
			})
		}
	}
}

func TestEachLevelDiffusesWithinItsOwnCoasts(t *testing.T) {
	g := stereographic(30)
	f := g.cellsWhere(4, func(level, _, column int) bool { return level == 0 || level < 3 && column != 4 })
	at := func(level, column int) int { return slices.Index(f.Cells, level*900+15*30+column) }
	for _, m := range []covariance.Matern{{Length: 20}, {Length: 20, Order: 3, Nugget: 0.25}} {
		w := testkit.Must(g.New(Correlation{Matern: &m}, f, slices.Repeat([]float64{2}, len(f.Cells)), levels()))
		checkSymmetric(t, w)
		diagonal, _ := w.Diagonal()
		surface, deep, open := column(t, w, at(0, 3)), column(t, w, at(1, 3)), column(t, w, at(0, 25))
		if surface[at(0, 5)] < 1 || deep[at(1, 5)] != 0 || deep[at(2, 5)] != 0 {
			t.Errorf("%v: across a ridge the covariance is %v above it and %v below", m, surface[at(0, 5)], deep[at(1, 5)])
		}
		got := []float64{diagonal[at(1, 3)], surface[at(0, 3)], deep[at(1, 3)], deep[at(2, 3)], open[at(1, 25)], open[at(2, 25)]}
		if want := []float64{4, 4, 4, 4 * math.Exp(-0.5), 4 * math.Exp(-0.5), 4 * math.Exp(-1)}; !floats.EqualApprox(got, want, 0.005) {
			t.Errorf("%v: got %v, want %v", m, got, want)
		}
	}
}

func TestEntriesWithCoastsAreRough(t *testing.T) {
	g := stereographic(30)
	ridge := func(level, _, column int) bool { return level == 3 || column != 4 }
	for _, f := range []Field{g.cellsWhere(1, ridge), g.cellsWhere(4, ridge)} {
		var vertical operators.Structured
		if f.Levels > 1 {
			vertical = levels()
		}
		w := testkit.Must(g.New(Correlation{Matern: &covariance.Matern{Length: 20, Order: 3, Nugget: 0.25}}, f, axis(1, 1e-4, len(f.Cells)), vertical))
		open := []int32{int32(slices.Index(f.Cells, 15*30+17)), int32(slices.Index(f.Cells, (f.Levels-1)*900+15*30+18))}
		entries, got, exact := entrywise.Of(w), make([]float64, 2), column(t, w, int(open[0]))
		entries.Among(open)(got, 0)
		if want := []float64{exact[open[0]], exact[open[1]]}; !entries.Rough() || entries.Exact() || !floats.EqualApprox(got, want, 0.03) {
			t.Errorf("%d level(s): in open water the entries are %v, want %v; rough is %v", f.Levels, got, want, entries.Rough())
		}
	}
}

func TestEnsembleOfFieldsWithTheirOwnMasks(t *testing.T) {
	g := stereographic(8)
	fields := []Field{g.cellsWhere(4, shelf), {Levels: 1}}
	cells := slices.Concat(fields[0].Cells, numeric.UpTo[int](64))
	random, members := rand.New(rand.NewPCG(1, 1)), make([][]float64, 3)
	for k := range members {
		for range cells {
			members[k] = append(members[k], random.NormFloat64())
		}
	}
	taper := Correlation{Model: &covariance.Model{Correlation: covariance.GaspariCohn, Length: 25}}
	w, raw := testkit.Must(testkit.Must(g.Localisation(taper, fields)).Ensemble(members)), testkit.Must(covariance.Ensemble(members, nil))
	for j, b := range cells {
		want := column(t, raw, j)
		for i, a := range cells {
			want[i] *= radial.GaspariCohn(g.chord(a%64, b%64) / 25)
		}
		if got := column(t, w, j); !floats.EqualApprox(got, want, 1e-10) {
			t.Fatalf("column %d is %v, want %v", j, got, want)
		}
	}
}

func TestDrawsHaveTheCovariance(t *testing.T) {
	const draws = 4000
	g := stereographic(8)
	surface := g.cellsWhere(1, shelf)
	gaussian := Correlation{Model: &covariance.Model{Correlation: covariance.Gaussian, Length: 25}}
	for k, test := range []struct {
		Correlation
		Field
	}{
		{soar, surface}, {gaussian, Field{Levels: 1}}, {matern(20, 2), Field{Levels: 1}}, {matern(20, 2), surface}, {matern(20, 3), surface},
		{soar, g.cellsWhere(4, shelf)}, {Correlation{Matern: &covariance.Matern{Length: 20, Nugget: 0.3}}, g.cellsWhere(4, shelf)},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			n, vertical := 64, operators.Structured(nil)
			if test.Cells != nil {
				n = len(test.Cells)
			}
			if test.Levels > 1 {
				vertical = levels()
			}
			w := testkit.Must(g.New(test.Correlation, test.Field, slices.Repeat([]float64{3}, n), vertical))
			stream, got := sample.NewStream(1, "draws"), make([]float64, n)
			for range draws {
				x := make([]float64, n)
				if err := stream.Perturb(t.Context(), x, w); err != nil {
					t.Fatal(err)
				}
				floats.AddScaled(got, x[20]/draws, x)
			}
			if gap := dt.LargestDifference(got, column(t, w, 20)); !(gap < 4*9*math.Sqrt(2.0/draws)) {
				t.Errorf("the sample covariance is out by %.3g, which is over four standard errors", gap)
			}
		})
	}
}

func TestNearValuesComeInOrder(t *testing.T) {
	g := stereographic(12)
	w := testkit.Must(g.New(matern(30, 2), Field{Levels: 1}, axis(1, 0.01, 144), nil))
	last, count := 0.0, 0
	entrywise.Of(w).Neighbours()(50, func(j int) bool {
		if d := g.chord(50, j); j == 50 || d < last-1e-9 {
			t.Errorf("value %d, %v km away, comes after one at %v km", j, d, last)
		}
		last, count = g.chord(50, j), count+1
		return true
	})
	if count != 143 {
		t.Errorf("visited %d values, want all the other 143", count)
	}
}

// A likelihood is differenced in the length, which the pattern of an approximation would make rough.
func TestAnApproximationOffersTheStatedFunctionAsExact(t *testing.T) {
	g := stereographic(30)
	f := g.cellsWhere(1, func(_, _, _ int) bool { return true })
	entry := func(length float64) float64 {
		w := testkit.Must(g.New(Correlation{Matern: &covariance.Matern{Length: length}}, f, ones(len(f.Cells)), nil))
		entries, row := entrywise.Of(w), make([]float64, 2)
		if entries.Among([]int32{15*30 + 17, 15*30 + 19})(row, 0); !entries.Exact() {
			t.Fatal("the entries are not offered as exact")
		}
		return row[1]
	}
	below, at, above := entry(20-2e-3), entry(20), entry(20+2e-3)
	if !(above > below && math.Abs(above-2*at+below) < 0.01*(above-below)) {
		t.Errorf("the entries %v, %v and %v are not smooth in the length", below, at, above)
	}
}
