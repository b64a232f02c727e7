package subproblem_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

func ExampleSolve() {
	a, err := operators.FromMatrix(mat.NewSymDense(2, []float64{4, 1, 1, 3}))
	if err != nil {
		log.Fatal(err)
	}
	for _, radius := range []float64{1, 0.5} {
		r, err := subproblem.Solve(context.Background(), a, []float64{1, 2}, subproblem.Settings{Radius: radius})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: x = %.4f, q = %.4f\n", r.Status, r.X, r.Value)
	}
	// Output:
	// converged: x = [0.0909 0.6364], q = -0.6818
	// boundary: x = [0.2236 0.4472], q = -0.6180
}

// The paper's Algorithm 2, whose stopping test gives no bound on the error.
func ExampleDelay() {
	d := make([]float64, 1000)
	a, err := operators.NewDiagonal(floats.LogSpan(d, 0.1, 1))
	if err != nil {
		log.Fatal(err)
	}
	r, err := subproblem.Solve(context.Background(), a, slices.Repeat([]float64{1}, len(d)), subproblem.Settings{
		Accuracy: subproblem.Paper(subproblem.Spectrum{}), Stop: subproblem.Delay(10),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Status, "after", r.Iterations, "iterations")
	// Output: small_decrease after 21 iterations
}

// Many codes stop CG once the residual has fallen by some factor. This gives the same rule, to compare with them.
func ExampleUntil() {
	d := make([]float64, 1000)
	a, err := operators.NewDiagonal(floats.LogSpan(d, 0.1, 1))
	if err != nil {
		log.Fatal(err)
	}
	b := slices.Repeat([]float64{1}, len(d))
	small := func(residual []float64, _, _ float64) bool { return floats.Norm(residual, 2) <= 1e-3*floats.Norm(b, 2) }
	r, err := subproblem.Solve(context.Background(), a, b, subproblem.Settings{Stop: subproblem.Until(small)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Status, "after", r.Iterations, "iterations")
	// Output: small_decrease after 12 iterations
}
