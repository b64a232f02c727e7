package operators_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trustvar/trustvar/operators"
)

// Asking for less accuracy makes the inner solve with W cheaper.
func ExampleInverse() {
	const n = 1000
	var rows, cols []int
	var values []float64
	for i := range n {
		rows, cols, values = append(rows, i), append(cols, i), append(values, 2.1)
		if i > 0 {
			rows, cols, values = append(rows, i, i-1), append(cols, i-1, i), append(values, 1, 1)
		}
	}
	w, err := operators.NewSparse(n, n, rows, cols, values)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	inverse, err := operators.NewInverse(ctx, w, operators.InverseSettings{Method: operators.CG, NoPreconditioner: true})
	if err != nil {
		log.Fatal(err)
	}

	v, y := make([]float64, n), make([]float64, n)
	v[n/2] = 1
	for _, omega := range []float64{1e-10, 1e-2} {
		report, err := inverse.Apply(ctx, y, v, operators.Accuracy{Omega: omega})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("asked %.0e, reached %.0e, %d products\n", omega, report.Omega, report.Cost.Inner)
	}
	// Output:
	// asked 1e-10, reached 8e-11, 76 products
	// asked 1e-02, reached 9e-03, 17 products
}
