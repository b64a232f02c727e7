package trustregion_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// One observation of the first component also corrects the second, because the
// background's errors are correlated.
func ExampleMinimize() {
	b, err := operators.FromMatrix(mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1}))
	if err != nil {
		log.Fatal(err)
	}
	h, err := operators.FromMatrix(mat.NewDense(1, 2, []float64{1, 0}))
	if err != nil {
		log.Fatal(err)
	}
	r, err := trustregion.Minimize(context.Background(), trustregion.Problem{
		Background: &trustregion.Background{State: []float64{10, 20}, Covariance: b},
		Terms:      []trustregion.Term{{Name: "thermometer", Operator: h, Values: []float64{12}}},
	}, nil, trustregion.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.2f, cost %.2f from %.2f\n", r.Status, r.X, r.Cost, r.InitialCost)
	// Output: converged: x = [11.00 20.50], cost 1.00 from 2.00
}
