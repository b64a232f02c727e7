package operators

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// Level is one way to apply an operator: a coarse model, say, or a rounded matrix.
type Level struct {
	// Omega is the accuracy expected of the level. The level is built when a product first
	// allows that ω and no cheaper level is accurate enough.
	Omega float64

	// Estimated is set when the bound that Build returns is not proved.
	Estimated bool

	// Build returns the level, and the bound ω on its distance from the true operator that
	// holds from then on. That may be Omega again, or a value measured while building.
	// After an error, the next product that needs the level calls Build again.
	Build func(ctx context.Context) (op Operator, omega float64, err error)
}

// Ladder is an operator with several levels of fidelity. A product takes the cheapest
// level whose ω is at most [Accuracy].Omega, or else the last, and reports that ω
// together with whatever the level itself reports. A level is asked for the part of the
// allowed error that its own ω does not use.
//
// It is safe for concurrent use if its levels are. It can be applied transposed
// if they are [Linear].
type Ladder struct {
	rows, cols int
	rungs      []rung
}

type rung struct {
	mu sync.Mutex
	Level
	op Operator // nil until it is built
}

// NewLadder returns the rows×cols operator with these levels, the cheapest first.
func NewLadder(rows, cols int, levels ...Level) (*Ladder, error) {
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	if len(levels) == 0 {
		return nil, errors.New("a ladder needs at least one level")
	}
	l := &Ladder{rows: rows, cols: cols, rungs: make([]rung, len(levels))}
	for k, level := range levels {
		if level.Build == nil {
			return nil, atLevel(k, errors.New("it has no Build function"))
		}
		if err := checkOmega(level.Omega); err != nil {
			return nil, atLevel(k, err)
		}
		l.rungs[k].Level = level
	}
	return l, nil
}

func atLevel(k int, err error) error {
	return fmt.Errorf("level %d of the ladder (counting from 0): %w", k, err)
}

func checkOmega(omega float64) error {
	if !(omega >= 0) {
		return fmt.Errorf("its ω is %v, but must be zero or more", omega)
	}
	return nil
}

// Dims returns the numbers of rows and columns.
func (l *Ladder) Dims() (rows, cols int) { return l.rows, l.cols }

// Apply implements [Operator].
func (l *Ladder) Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error) {
	if err := checkLengths(l.rows, l.cols, dst, x); err != nil {
		return Report{}, err
	}
	return l.applyCheapest(ctx, acc, func(op Operator, rest Accuracy) (Report, error) { return op.Apply(ctx, dst, x, rest) })
}

// ApplyTranspose implements [Linear].
func (l *Ladder) ApplyTranspose(ctx context.Context, dst, y []float64, acc Accuracy) (Report, error) {
	if err := checkLengths(l.cols, l.rows, dst, y); err != nil {
		return Report{}, err
	}
	return l.applyCheapest(ctx, acc, func(op Operator, rest Accuracy) (Report, error) {
		linear, ok := op.(Linear)
		if !ok {
			return Report{}, errors.New("it cannot be applied transposed")
		}
		return linear.ApplyTranspose(ctx, dst, y, rest)
	})
}

// applyCheapest applies the first level whose ω is small enough. If that level reports a
// larger error than it was allowed, the next is tried, and the work of both is counted.
func (l *Ladder) applyCheapest(ctx context.Context, acc Accuracy, apply func(Operator, Accuracy) (Report, error)) (Report, error) {
	var report Report
	for k := range l.rungs {
		r := &l.rungs[k]
		op, omega, err := l.levelFor(ctx, r, acc.Omega, k == len(l.rungs)-1)
		if err != nil {
			return report, atLevel(k, err)
		}
		if op == nil {
			continue
		}
		rest := acc
		if omega > 0 {
			rest.Omega, rest.Given = 0, nil
			if acc.Omega > omega {
				rest.Omega = (acc.Omega - omega) / (1 + omega)
			}
		}
		own, err := apply(op, rest)
		level := Report{Omega: omega, Estimated: r.Estimated && omega > 0, Cost: report.Cost}
		if report = level.Then(own); own.Omega == 0 {
			report.Omega = omega // Then would turn an infinite ω into NaN
		}
		if err != nil {
			return report, atLevel(k, err)
		}
		if own.Omega <= rest.Omega || rest.Given != nil || rest.Residual > 0 {
			break
		}
	}
	return report, nil
}

// levelFor returns the operator of a level, built if need be, and its ω. It returns nil
// if that ω exceeds allowed, unless the level is the last.
func (l *Ladder) levelFor(ctx context.Context, r *rung, allowed float64, last bool) (Operator, float64, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.op == nil && (last || r.Omega <= allowed) {
		op, omega, err := r.Build(ctx)
		if err == nil {
			err = l.checkLevel(op, omega)
		}
		if err != nil {
			return nil, 0, err
		}
		r.op, r.Omega = op, omega
	}
	if last || r.Omega <= allowed {
		return r.op, r.Omega, nil
	}
	return nil, 0, nil
}

func (l *Ladder) checkLevel(op Operator, omega float64) error {
	if op == nil {
		return errors.New("its Build function returned no operator")
	}
	if rows, cols := op.Dims(); rows != l.rows || cols != l.cols {
		return fmt.Errorf("%w: it is %d×%d, not %d×%d", ErrSize, rows, cols, l.rows, l.cols)
	}
	return checkOmega(omega)
}
