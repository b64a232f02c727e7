package trustregion_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"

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

// A residual function and a start are all that a fit needs.
func ExampleFit() {
	times := []float64{0, 1, 2, 3, 4, 5}
	counts := []float64{100.4, 60.3, 37.1, 22.0, 13.8, 8.1}
	residuals := func(p []float64) ([]float64, error) {
		r := make([]float64, len(times))
		for i, t := range times {
			r[i] = p[0]*math.Exp(-p[1]*t) - counts[i]
		}
		return r, nil
	}
	r, err := trustregion.Fit(context.Background(), residuals, []float64{1, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f ± %.3f\n", r.Status, r.X, r.Uncertainty.StandardErrors)
	// Output: converged: [100.268 0.502] ± [0.324 0.003]
}

// A robust loss ignores the outlier, and a bound holds the intercept at zero.
func ExampleFit_robust() {
	y := []float64{-0.2, 1.9, 3.9, 60, 8.1, 10.1}
	residuals := func(p []float64) ([]float64, error) {
		r := make([]float64, len(y))
		for t := range r {
			r[t] = p[0] + p[1]*float64(t) - y[t]
		}
		return r, nil
	}
	r, err := trustregion.Fit(context.Background(), residuals, []float64{1, 1}, &trustregion.FitSettings{
		Loss: trustregion.Cauchy(0.5), Lower: []float64{0, 0},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.2f, on bounds: %v\n", r.Status, r.X, r.Uncertainty.OnBounds)
	// Output: converged: [0.00 2.01], on bounds: [0]
}

// An observer can look at each point that a run reaches, and save it. Another run goes on from there.
func ExampleCheckpoint() {
	square := operators.Functions{
		Inputs: 1, Outputs: 1,
		Apply: func(y, x []float64) error { y[0] = x[0] * x[0]; return nil },
	}
	problem := trustregion.Problem{Terms: []trustregion.Term{{Operator: square, Values: []float64{2}}}}
	var file bytes.Buffer
	save := func(c *trustregion.Checkpoint) error {
		fmt.Printf("saving x = %.1f\n", c.Point())
		file.Reset()
		_, err := c.WriteTo(&file)
		return err
	}
	settings := trustregion.Settings{MaxIterations: 1, Observer: trustregion.Observer{Checkpoint: save}}
	if _, err := trustregion.Minimize(context.Background(), problem, []float64{1}, settings); err != nil {
		log.Fatal(err)
	}

	var saved trustregion.Checkpoint
	if err := saved.UnmarshalBinary(file.Bytes()); err != nil {
		log.Fatal(err)
	}
	r, err := trustregion.Minimize(context.Background(), problem, []float64{1}, trustregion.Settings{Resume: &saved})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.6f\n", r.Status, r.X)
	// Output:
	// saving x = [1.0]
	// saving x = [1.5]
	// converged: x = [1.414214]
}
