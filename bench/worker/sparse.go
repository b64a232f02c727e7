package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// covariances are on a side×side grid, and have condition numbers of about 400.
var covariances = map[string]struct {
	build func(side int) operators.Operator
	reach int // how many rows or columns of the grid an entry can span
}{
	"5-point":   {func(side int) operators.Operator { return stencil(side, [3]float64{4.02, -1, 0}) }, 1},
	"compact-1": {func(side int) operators.Operator { return compact(side, 1.3, 0.01) }, 3},
	"compact-2": {func(side int) operators.Operator { return compact(side, 2.5, 0.025) }, 5},

	// An incomplete Cholesky factor of this one is exact, so bench/run leaves it out.
	"9-point": {func(side int) operators.Operator { return stencil(side, [3]float64{1, 0.4525, 0.4525 * 0.4525}) }, 1},
}

func stencil(side int, weights [3]float64) operators.Operator {
	rows, cols, values := dt.Stencil(side, weights)
	return dt.Must(operators.NewSparse(side*side, side*side, rows, cols, values))
}

// compact returns a Gaspari–Cohn covariance on points that are jittered about a grid.
func compact(side int, length, nugget float64) operators.Operator {
	rng, x, y := dt.NewRand(2), make([]float64, side*side), make([]float64, side*side)
	for at := range x {
		x[at], y[at] = float64(at/side)+rng.Float64(), float64(at%side)+rng.Float64()
	}
	return dt.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.GaspariCohn, Length: length, Nugget: nugget}, []float64{1}, x, y))
}

// sparseProblem has side² observations, each of four neighbours on a grid of half the side.
func sparseProblem(side int) trustregion.Problem {
	rng, m, half := dt.NewRand(1), side*side, side/2+1
	var rows, cols []int
	for at := range m {
		for k := range 4 {
			rows, cols = append(rows, at), append(cols, (at/side/2+k/2)*half+at%side/2+k%2)
		}
	}
	n := half * half
	return trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, n), Covariance: operators.Identity(n)},
		Terms:      []trustregion.Term{{Operator: dt.Must(operators.NewSparse(m, n, rows, cols, rng.Vector(4*m))), Values: rng.Vector(m)}},
	}
}

// solveSparse makes a whole run, from the stored covariance w.
func solveSparse(ctx context.Context, p trustregion.Problem, w operators.Operator, plain bool, s trustregion.Settings) (trustregion.Result, error) {
	weight, err := operators.NewInverse(ctx, w, operators.InverseSettings{NoPreconditioner: plain})
	if err != nil {
		return trustregion.Result{}, err
	}
	p.Terms = slices.Clone(p.Terms)
	p.Terms[0].Weight = weight
	r, err := trustregion.Minimize(ctx, p, nil, s)
	if err == nil && r.Status != trustregion.Converged {
		err = fmt.Errorf("the run ended with the status %v", r.Status)
	}
	return r, err
}

func timeSparse(ctx context.Context, name string, side int, dir string, space trustregion.Space) (map[string]any, error) {
	p, w := sparseProblem(side), covariances[name].build(side)
	debug.FreeOSMemory() // what building left behind is not the run's
	start := time.Now()
	r, err := solveSparse(ctx, p, w, false, trustregion.Settings{Space: space})
	if err != nil {
		return nil, err
	}
	report := map[string]any{"seconds": time.Since(start).Seconds(), "products": r.Counts.Cost.Inner}
	return report, save(dir, "x", r.X)
}

// exportSparse writes y, and triplets of row, column and value for J and for the
// lower triangle of W.
func exportSparse(name string, side int, dir string) error {
	var jacobian, lower []float64
	term, reach := sparseProblem(side).Terms[0], covariances[name].reach
	term.Operator.(mat.NonZeroDoer).DoNonZero(func(i, j int, v float64) {
		jacobian = append(jacobian, float64(i), float64(j), v)
	})
	w := covariances[name].build(side).(interface{ At(i, j int) float64 })
	for i := range side * side {
		for row := max(i/side-reach, 0); row <= i/side; row++ {
			for j := row*side + max(i%side-reach, 0); j <= min(i, row*side+min(i%side+reach, side-1)); j++ {
				if v := w.At(i, j); v != 0 {
					lower = append(lower, float64(i), float64(j), v)
				}
			}
		}
	}
	return errors.Join(save(dir, "y", term.Values), save(dir, "J", jacobian), save(dir, "W", lower))
}

func save(dir, name string, values []float64) error {
	f, err := os.Create(filepath.Join(dir, name+".npy"))
	if err != nil {
		return err
	}
	return errors.Join(dataio.WriteNPY(f, []int{len(values)}, values), f.Close())
}
