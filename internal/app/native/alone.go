package native

import (
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// buildAlone sets up a library that has whole vectors, and returns what is to be served.
func (l *library) buildAlone(setup plugins.Setup) (any, error) {
	s, err := settingsOf(setup)
	if err != nil {
		return nil, err
	}
	i, err := l.configure(s, 0, 1, setup.Step)
	if err == nil {
		err = i.place(0, i.inputs, i.outputs)
	}
	switch {
	case err != nil:
		return nil, err
	case l.background != nil:
		r, err := system.NewRank(newSystemPart(i, func() error { return nil }), system.Alone{})
		return system.Served{Ranks: r}, err
	case l.multiply != nil:
		return covariance{i}, nil
	case l.adjoint == nil:
		return applyOnly{plugins.Functions{Inputs: i.inputs, Outputs: i.outputs, Apply: i.evaluate}, l}, nil
	}
	return differentiable{i}, nil
}

type applyOnly struct {
	plugins.Functions
	*library
}

type differentiable struct{ *instance }

// LacksTangent tells the server to leave the tangent to the host.
func (m differentiable) LacksTangent() bool { return m.tangent == nil }

func (m differentiable) Evaluate(_ context.Context, dst, x []float64) error {
	return m.evaluate(dst, x)
}

func (m differentiable) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	if len(x) != m.inputs {
		return nil, fmt.Errorf("%w: the library takes %d values, not %d", operators.ErrSize, m.inputs, len(x))
	}
	return jacobian{m.instance, slices.Clone(x)}, nil
}

type jacobian struct {
	*instance
	x []float64
}

func (j jacobian) Apply(_ context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.applyTangent(dst, j.x, dx, acc)
}

func (j jacobian) ApplyTranspose(_ context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.applyAdjoint(dst, j.x, dy, acc)
}

type covariance struct{ *instance }

func (c covariance) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return c.applyCovariance(dst, x, acc)
}
