package covariance

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

func TestNeighboursAreCorrelatedAndDistinct(t *testing.T) {
	const n = 6 * 40
	span := func(count int, from, to float64) []float64 { return floats.Span(make([]float64, count), from, to) }
	sigma, one, rng := span(n, 1, 3), []float64{1}, dt.NewRand(1)
	lat, regional, global := span(6, 50, 40), span(40, 0, 39), span(40, 0, 351)
	members := [][]float64{rng.Vector(n), rng.Vector(n), rng.Vector(n)}
	line := dt.Must(MaternOnLine(Matern{Length: 3, Nugget: 0.1}, sigma, n))
	ring := dt.Must(MaternOnRing(Matern{Length: 2}, one, n/3))
	sparse := dt.Must(OnPoints(Model{Correlation: GaspariCohn, Length: 3}, sigma, span(n, 0, n)))
	for name, c := range map[string]operators.Structured{
		"line":             line,
		"sparse":           sparse,
		"dense":            dt.Must(OnPoints(Model{Length: 3}, sigma, span(n, 0, n))),
		"grid":             dt.Must(OnGrid(Model{Length: 200, Nugget: 0.1}, sigma, lat, regional)),
		"global grid":      dt.Must(OnGrid(Model{Length: 900}, sigma, lat, global)),
		"diffusion":        dt.Must(MaternOnGrid(Matern{Length: 200, Nugget: 0.1}, sigma, lat, regional)),
		"global diffusion": dt.Must(MaternOnGrid(Matern{Length: 900}, sigma, lat, global)),
		"blocks":           dt.Must(BlockDiagonal(ring, line)),
		"localised":        dt.Must(Ensemble(members, ring)),
		"hybrid":           dt.Must(Sum([]float64{0.2, 0.8}, dt.Must(Ensemble(members, nil)), sparse)),
		"separable":        dt.Must(Separable(sigma, dt.Must(OnPoints(Model{Length: 1}, one, span(3, 0, 2))), ring)),
	} {
		near := entrywise.Of(c).Neighbours()
		size, _ := c.Dims()
		unit, column := make([]float64, size), make([]float64, size)
		for i := range size {
			unit[i] = 1
			dt.Must(c.Apply(t.Context(), column, unit, operators.Accuracy{}))
			unit[i] = 0
			seen := map[int]bool{i: true}
			near(i, func(j int) bool {
				if seen[j] || math.Abs(column[j]) < 1e-9 {
					t.Fatalf("%s: %d has the covariance %v with %d, or is visited twice", name, j, column[j], i)
				}
				seen[j] = true
				return true
			})
			if !seen[i+1] && !seen[i-1] {
				t.Fatalf("%s: no variable next to %d is near it", name, i)
			}
		}
	}
}
