package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
)

// pick pairs an output of an observation operator, with the index from, and an observation, with the index to.
type pick struct{ from, to int }

// observe returns the map that reads len(picks) states, one after the other, and
// takes the outputs picks[k] of m at state k. Each observation is picked once.
func observe(m operators.Map, picks [][]pick) (operators.Map, error) {
	rows, n := m.Dims()
	outputs := 0
	for _, p := range picks {
		outputs += len(p)
	}
	if len(picks) == 1 && outputs == rows && !slices.ContainsFunc(picks[0], func(p pick) bool { return p.from != p.to }) {
		return m, nil
	}
	if stored, ok := m.(operators.Matrix); ok {
		return observeStored(stored, picks, outputs)
	}
	s := stack{picks: picks, n: n, outputs: outputs, all: make([]float64, rows)}
	if linear, ok := m.(operators.Linear); ok {
		return &stackedLinear{stack: s, jacobians: slices.Repeat([]operators.Linear{linear}, len(picks))}, nil
	}
	return &stackedMap{stack: s, m: m}, nil
}

// stack is the layout that a stacked map and its Jacobian share.
type stack struct {
	picks      [][]pick
	n, outputs int
	all        []float64 // workspace: every output of the operator at one state
}

func (s *stack) Dims() (outputs, inputs int) { return s.outputs, len(s.picks) * s.n }

func (s *stack) check(observations, states int) error {
	if outputs, inputs := s.Dims(); observations != outputs || states != inputs {
		return fmt.Errorf("%w: an operator from %d values to %d observations was used with %d and %d",
			operators.ErrSize, inputs, outputs, states, observations)
	}
	return nil
}

// each calls fn with every state in x that is observed.
func (s *stack) each(ctx context.Context, x []float64, fn func(k int, state []float64) error) error {
	for k, picks := range s.picks {
		if len(picks) == 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := fn(k, x[k*s.n:(k+1)*s.n]); err != nil {
			return err
		}
	}
	return nil
}

// take copies the outputs picked at state k from s.all to dst.
func (s *stack) take(dst []float64, k int) {
	for _, p := range s.picks[k] {
		dst[p.to] = s.all[p.from]
	}
}

type stackedMap struct {
	stack
	m operators.Map
}

func (s *stackedMap) Evaluate(ctx context.Context, dst, x []float64) error {
	if err := s.check(len(dst), len(x)); err != nil {
		return err
	}
	return s.each(ctx, x, func(k int, state []float64) error {
		if slices.ContainsFunc(state, math.IsNaN) { // the model has left its domain: do not feed the operator that
			for _, p := range s.picks[k] {
				dst[p.to] = math.NaN()
			}
			return nil
		}
		err := s.m.Evaluate(ctx, s.all, state)
		s.take(dst, k)
		return err
	})
}

// EvaluateBatch lets the workers of an observation operator share the states of all the points.
func (s *stackedMap) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	for _, p := range points {
		if err := s.check(len(p.Dst), len(p.X)); err != nil {
			return err
		}
	}
	all := transform.Matrix(len(points), len(s.all))
	for k, picks := range s.picks {
		var defined []batch.Point
		for i := 0; i < len(points) && len(picks) > 0; i++ {
			if state := points[i].X[k*s.n : (k+1)*s.n]; floats.HasNaN(state) {
				floats.AddConst(math.NaN(), all[i])
			} else {
				defined = append(defined, batch.Point{Dst: all[i], X: state, Options: points[i].Options})
			}
		}
		if err := batch.Evaluate(ctx, s.m, defined); err != nil {
			return err
		}
		for i, point := range points {
			for _, p := range picks {
				point.Dst[p.to] = all[i][p.from]
			}
		}
	}
	return nil
}

func (s *stackedMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if err := s.check(s.outputs, len(x)); err != nil {
		return nil, err
	}
	l := &stackedLinear{stack: s.stack, jacobians: make([]operators.Linear, len(s.picks))}
	err := s.each(ctx, x, func(k int, state []float64) (err error) {
		l.jacobians[k], err = s.m.Linearize(ctx, state)
		return err
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}
