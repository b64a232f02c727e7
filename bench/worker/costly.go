package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"time"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

const costlyLength, costlyNugget = 2, 0.2

// unstored is a SOAR covariance on a square grid of this side, whose entries every product computes afresh.
type unstored int

func (side unstored) Dims() (rows, cols int) { return int(side * side), int(side * side) }

func (side unstored) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	copy(dst, x)
	for i := range x {
		for j := range i {
			s := math.Hypot(float64(i/int(side)-j/int(side)), float64(i%int(side)-j%int(side))) / costlyLength
			entry := (1 - costlyNugget) * (1 + s) * math.Exp(-s)
			dst[i] += entry * x[j]
			dst[j] += entry * x[i]
		}
	}
	return operators.Report{}, nil
}

func serveCostly() {
	plugins.ServeSymmetric(func(s plugins.Setup) (operators.Operator, error) { return unstored(math.Sqrt(float64(s.Inputs))), nil })
}

// timeCostly solves a sparse problem in state space, with no preconditioner for W.
func timeCostly(ctx context.Context, side int, fixed bool) (map[string]any, error) {
	client, err := plugins.Start(ctx, plugins.Config{Command: []string{dt.Must(os.Executable()), "serve-costly"}, Inputs: side * side})
	if err != nil {
		return nil, err
	}
	defer func() { _ = client.Close() }()
	p, settings := sparseProblem(side), trustregion.Settings{Space: trustregion.StateSpace}
	if fixed {
		settings.Accuracy = subproblem.Fixed(1e-10)
	}
	start := time.Now()
	inverse := operators.InverseSettings{NoPreconditioner: true, SmallestEigenvalue: costlyNugget}
	if p.Terms[0].Weight, err = operators.NewInverse(ctx, dt.Must(client.Symmetric()), inverse); err != nil {
		return nil, err
	}
	r, err := trustregion.Minimize(ctx, p, nil, settings)
	if err == nil && r.Status != trustregion.Converged {
		err = fmt.Errorf("the run ended with the status %v", r.Status)
	}
	return map[string]any{"seconds": time.Since(start).Seconds(), "products": r.Counts.Cost.Inner, "cost": r.Cost}, err
}
