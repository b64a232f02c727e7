package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// serveTestModel serves fᵢ = xᵢ + xᵢ³, with the fault that its options name. A
// fault in the tangent strikes once a step has been taken from x = 1.
func serveTestModel() {
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		var options struct{ Fault string }
		err := setup.Options(&options)
		derivative := func(dst, x, d []float64) error {
			for i := range dst {
				dst[i] = (1 + 3*x[i]*x[i]) * d[i]
			}
			return nil
		}
		f := plugins.Functions{Inputs: setup.Inputs, Outputs: setup.Inputs, Adjoint: derivative}
		f.Apply = func(dst, x []float64) error {
			for i := range dst {
				dst[i] = x[i] + x[i]*x[i]*x[i]
			}
			return nil
		}
		f.Tangent = func(dst, x, dx []float64) error {
			if x[0] != 1 {
				if err := strike(options.Fault); err != nil {
					return err
				}
			}
			return derivative(dst, x, dx)
		}
		if options.Fault == "adjoint" {
			f.Adjoint = func(dst, x, dy []float64) error {
				err := derivative(dst, x, dy)
				dst[0] = -dst[0]
				return err
			}
		}
		return f, err
	})
}

func strike(fault string) error {
	switch fault {
	case "die":
		fmt.Fprintln(os.Stderr, "CFL violated")
		os.Exit(7)
	case "error":
		return errors.New("no licence for the tangent")
	case "hang":
		fmt.Println("hanging")
		time.Sleep(time.Hour)
	}
	return nil
}

// serveTestCovariance serves the 2×2 matrix in its options.
func serveTestCovariance() {
	plugins.ServeSymmetric(func(setup plugins.Setup) (operators.Operator, error) {
		var options struct{ Entries [4]float64 }
		if err := setup.Options(&options); err != nil {
			return nil, err
		}
		return operators.FromMatrix(mat.NewDense(2, 2, options.Entries[:]))
	})
}
