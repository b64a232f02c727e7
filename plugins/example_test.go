package plugins_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// This is the whole main function of a plugin for f(x) = a·x², element by element.
func ExampleServeMap() {
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		options := struct{ A float64 }{A: 1}
		if err := setup.Options(&options); err != nil {
			return nil, err
		}
		// The Jacobian is diagonal, and so is its own transpose.
		derivative := func(dst, x, dx []float64) error {
			for i := range x {
				dst[i] = 2 * options.A * x[i] * dx[i]
			}
			return nil
		}
		return plugins.Functions{
			Inputs: setup.Inputs, Outputs: setup.Inputs,
			Apply: func(dst, x []float64) error {
				for i := range x {
					dst[i] = options.A * x[i] * x[i]
				}
				return nil
			},
			Tangent: derivative,
			Adjoint: derivative,
		}, nil
	})
}

// This is the whole main function of a plugin for a diagonal covariance.
func ExampleServeSymmetric() {
	plugins.ServeSymmetric(func(setup plugins.Setup) (operators.Operator, error) {
		var options struct{ Variances []float64 }
		if err := setup.Options(&options); err != nil {
			return nil, err
		}
		return operators.NewDiagonal(options.Variances)
	})
}

// The command here runs the example of ServeMap.
func ExampleStart() {
	ctx := context.Background()
	client, err := plugins.Start(ctx, plugins.Config{
		Command: []string{os.Args[0], "as", "parabola"},
		Options: map[string]any{"a": 10},
		Inputs:  3,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = client.Close() }()

	y := make([]float64, 3)
	f, err := client.Map()
	if err == nil {
		err = f.Evaluate(ctx, y, []float64{1, 2, 3})
	}
	fmt.Println(y, err)
	// Output: [10 40 90] <nil>
}
