package assimilation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// A body moves at a steady speed, and its model has no tangent or adjoint. Two sightings of its
// position correct both where it started and how fast it goes.
func ExampleEnsemble() {
	ctx := context.Background()
	model := operators.Functions{Inputs: 2, Outputs: 2, Apply: func(next, x []float64) error {
		next[0], next[1] = x[0]+x[1], x[1]
		return nil
	}}
	position, err := assimilation.Select(2, []int{0, 0})
	if err != nil {
		log.Fatal(err)
	}
	problem, err := assimilation.Window{Model: model, Observations: []assimilation.Observations{
		{Name: "sightings", Operator: position, Values: []float64{5, 20}, Steps: []int{1, 4}},
	}}.Problem(ctx)
	if err != nil {
		log.Fatal(err)
	}

	ensemble := assimilation.Ensemble{Members: [][]float64{{-1, 3}, {1, 3}, {0, 1}, {0, 5}}}
	result, members, err := ensemble.Analyse(ctx, problem, trustregion.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: position and speed %.2f, from %d members\n", result.Status, result.X, len(members))
	// Output: converged: position and speed [0.10 4.93], from 4 members
}
