package subproblem_test

import (
	"context"
	"fmt"
	"log"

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
