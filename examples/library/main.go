// Command library fits a decay curve, with trustvar as a library.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/trustvar/trustvar/trustregion"
)

func main() {
	hours := []float64{0, 2, 4, 8, 12, 24}
	dose := []float64{50.2, 41.3, 33.1, 22.7, 14.9, 4.6}
	residuals := func(p []float64) ([]float64, error) {
		r := make([]float64, len(hours))
		for i, t := range hours {
			r[i] = p[0]*math.Exp2(-t/p[1]) - dose[i]
		}
		return r, nil
	}

	r, err := trustregion.Fit(context.Background(), residuals, []float64{10, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: the half-life is %.2f ± %.2f hours\n", r.Status, r.X[1], r.Uncertainty.StandardErrors[1])
}
