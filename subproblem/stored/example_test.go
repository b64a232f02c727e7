package stored_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem/stored"
)

func ExampleSolve() {
	a, err := operators.FromMatrix(mat.NewSymDense(3, []float64{4.1, 1, 0, 1, 3.1, 1, 0, 1, 2.1}))
	if err != nil {
		log.Fatal(err)
	}
	r, err := stored.Solve(context.Background(), a, []float64{5.1, 5.1, 3.1}, stored.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v (%v): x = %.2f\n", r.Status, r.Evidence, r.X)
	fmt.Printf("%d of %d products in half precision\n", r.Cost.Half, r.Cost.Products)
	// Output:
	// converged (gershgorin): x = [1.00 1.00 1.00]
	// 3 of 4 products in half precision
}
