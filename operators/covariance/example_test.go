package covariance_test

import (
	"context"
	"fmt"
	"log"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Two reports from one station share all of their error but the nugget. The third
// station is 111 km to the north.
func ExampleOnSphere() {
	model := covariance.Model{Correlation: covariance.SOAR, Length: 60, Nugget: 0.3}
	r, err := covariance.OnSphere(model, []float64{2}, []float64{40, 40, 41}, []float64{-105, -105, -105})
	if err != nil {
		log.Fatal(err)
	}
	column := make([]float64, 3)
	if _, err := r.Apply(context.Background(), column, []float64{1, 0, 0}, operators.Accuracy{}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", column)
	// Output: [4.00 2.80 1.25]
}

// A covariance spreads a value at one node over its neighbours, here across the date line.
func ExampleOnGrid() {
	model := covariance.Model{Correlation: covariance.Gaussian, Length: 111.2}
	b, err := covariance.OnGrid(model, []float64{1}, []float64{0, 1}, []float64{179, 180, -179})
	if err != nil {
		log.Fatal(err)
	}
	field := make([]float64, 6)
	if _, err := b.Apply(context.Background(), field, []float64{0, 1, 0, 0, 0, 0}, operators.Accuracy{}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n%.2f\n", field[:3], field[3:])
	// Output:
	// [0.61 1.00 0.61]
	// [0.37 0.61 0.37]
}
