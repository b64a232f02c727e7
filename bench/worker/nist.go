package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testproblems"
	"github.com/trustvar/trustvar/trustregion"
)

// setting is all the fits at one tolerance, in the form that ceres/fit.cc prints too.
type setting struct {
	Method    string  `json:"method"`
	Tolerance float64 `json:"tolerance"`
	Fits      []fit   `json:"fits"`
}

type fit struct {
	Seconds float64   `json:"seconds"`
	X       []float64 `json:"x"`
}

func timeNIST(ctx context.Context, dir string, count int) ([]setting, error) {
	problems, err := testproblems.ReadNIST(dir)
	if err != nil {
		return nil, err
	}
	var settings []setting
	for _, tolerance := range []float64{trustregion.RoundingLevel, 1e-24, 1e-22, 1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12} {
		s := setting{Method: "Fit", Tolerance: tolerance}
		for _, p := range problems[:count] {
			for _, start := range p.Starts {
				f, err := timeFit(ctx, p, start, tolerance)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", p.Name, err)
				}
				s.Fits = append(s.Fits, f)
			}
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func timeFit(ctx context.Context, p testproblems.NIST, start []float64, tolerance float64) (fit, error) {
	program := dt.Must(dt.Must(formula.Parse(p.Formula)).Bind(p.Parameters, p.Columns, len(p.Y)))
	r, j := make([]float64, len(p.Y)), mat.NewDense(len(p.Y), len(start), nil)
	residuals := func(x []float64) ([]float64, error) {
		program.Evaluate(r, x)
		floats.Sub(r, p.Y)
		return r, nil
	}
	settings := trustregion.FitSettings{Settings: trustregion.Settings{Tolerance: tolerance}}
	settings.Jacobian = func(x []float64) (mat.Matrix, error) {
		program.Jacobian(j.RawMatrix().Data, x)
		return j, nil
	}
	best := fit{Seconds: math.Inf(1)}
	for range 3 {
		began := time.Now()
		result, err := trustregion.Fit(ctx, residuals, start, &settings)
		if err != nil {
			return fit{}, err
		}
		best = fit{min(best.Seconds, time.Since(began).Seconds()), result.X}
	}
	return best, nil
}
