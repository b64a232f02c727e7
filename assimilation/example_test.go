package assimilation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// 3D-Var. A station reports 15 where the background has 10. The background's
// variance is 4 and the report's is 1, so the analysis moves four fifths of the
// way there, and less at the nodes around.
func Example_threeDVar() {
	grid := assimilation.Grid{Lat: []float64{40, 41}, Lon: []float64{-106, -105, -104}}
	b, err := covariance.OnGrid(covariance.Model{Correlation: covariance.SOAR, Length: 100}, []float64{2}, grid.Lat, grid.Lon)
	if err != nil {
		log.Fatal(err)
	}
	h, err := assimilation.Interpolate(grid, []float64{40}, []float64{-105})
	if err != nil {
		log.Fatal(err)
	}
	background := &trustregion.Background{State: []float64{10, 10, 10, 10, 10, 10}, Covariance: b}
	problem, err := assimilation.Window{
		Background:   background,
		Observations: []assimilation.Observations{{Name: "stations", Operator: h, Values: []float64{15}}},
	}.Problem(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	result, err := trustregion.Minimize(context.Background(), problem, nil, trustregion.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n%.1f\n", result.X[:3], result.X[3:])
	// Output:
	// [13.2 14.0 13.2]
	// [12.4 12.8 12.4]
}

// 4D-Var. The state is a position and a velocity, and the model moves the one by
// the other. Positions seen later in the window give both at its start.
func Example_fourDVar() {
	model, err := operators.NewDense(2, 2, []float64{1, 1, 0, 1})
	if err != nil {
		log.Fatal(err)
	}
	position, err := assimilation.Select(2, []int{0, 0, 0})
	if err != nil {
		log.Fatal(err)
	}
	vague, err := operators.NewDiagonal([]float64{1e4, 1e4})
	if err != nil {
		log.Fatal(err)
	}
	problem, err := assimilation.Window{
		Background:   &trustregion.Background{State: []float64{0, 0}, Covariance: vague},
		Model:        model,
		Observations: []assimilation.Observations{{Name: "radar", Operator: position, Values: []float64{5, 9, 13}, Steps: []int{1, 3, 5}}},
	}.Problem(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	result, err := trustregion.Minimize(context.Background(), problem, nil, trustregion.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("position %.2f, velocity %.2f\n", result.X[0], result.X[1])
	// Output: position 3.00, velocity 2.00
}

// Cycled 3D-Var of one value, which the model doubles. B and R are equal, so each
// analysis is halfway from the forecast to the report. The third cycle has none.
func ExampleCycling() {
	double, err := operators.NewDense(1, 1, []float64{2})
	if err != nil {
		log.Fatal(err)
	}
	reports := [][]float64{{3}, {6}, nil, {22}}
	cycling := assimilation.Cycling{
		Schedule: assimilation.Schedule{Window: 0, Advance: 1},
		Model:    double,
		Problem: func(ctx context.Context, cycle int, background []float64) (trustregion.Problem, error) {
			if reports[cycle] == nil {
				return trustregion.Problem{}, nil
			}
			return assimilation.Window{
				Background:   &trustregion.Background{State: background},
				Observations: []assimilation.Observations{{Operator: operators.Identity(1), Values: reports[cycle]}},
			}.Problem(ctx)
		},
	}
	for cycle, err := range cycling.From(context.Background(), 0, []float64{1}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.0f to %.0f\n", cycle.Background[0], cycle.End[0])
		if cycle.Index == len(reports)-1 {
			break
		}
	}
	// Output:
	// 1 to 2
	// 4 to 5
	// 10 to 10
	// 20 to 21
}
