package assimilation

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Evidence is the innovations of one or more windows, from which [Evidence.Tune] finds their
// covariances. The zero value has none.
type Evidence struct{ windows []*evidence }

// evidence is one window. It holds nothing of the problem's operators.
type evidence struct {
	j           *innovation.Stencils
	innovations []float64
	keep        []int // the rows that j and innovations have; nil for all
	sizes       []int // of the terms
	weights     [][]float64
}

const (
	// The likelihood of up to mostDense observations is exact.
	mostDense = 1500

	// A Jacobian that is known only by its products is stored in up to mostStored numbers,
	// but in no fewer than leastRows rows.
	mostStored, leastRows = 20_000_000, 200
)

// Add adds a window, linearised about x: its analysis or, if p is linear, any point. A robust
// loss counts each row with its weight at x. The windows' errors are taken to be independent.
func (e *Evidence) Add(ctx context.Context, p trustregion.Problem, x []float64) error {
	ctx, release := context.WithCancel(ctx)
	defer release()
	l, err := posterior.Linearize(ctx, p, x)
	if err != nil {
		return err
	}
	w := &evidence{innovations: l.Innovations, weights: l.Weights}
	for _, r := range l.R.Groups {
		m, _ := r.Dims()
		w.sizes = append(w.sizes, m)
	}
	var stored bool
	if w.j, stored = l.J.(*innovation.Stencils); !stored && l.J != nil {
		if err := w.narrow(ctx, l.System, min(max(mostStored/len(x), leastRows), mostDense)); err != nil {
			return err
		}
	}
	e.windows = append(e.windows, w)
	return nil
}

// narrow stores about so many rows of the window's system, or all if it has no more.
func (w *evidence) narrow(ctx context.Context, s *innovation.System, most int) (err error) {
	m := len(w.innovations)
	rows := s.R.Section(0, (m+most-1)/most)
	if w.j, err = innovation.Store(ctx, s.J, rows); err == nil && len(rows) < m {
		w.keep, w.innovations = rows, innovation.Pick(w.innovations, rows)
	}
	return err
}

// Covariances are those of one window.
type Covariances struct {
	// Background and ModelError are as in [Window]. The second is nil unless the constraint is weak.
	Background, ModelError operators.Operator

	// Terms has the covariance of each term of the problem. Nil means the identity.
	Terms []operators.Operator
}

// each calls do with the S of every window that has observations. One that has many, and is
// known only by its products, is first narrowed for good.
func (e *Evidence) each(ctx context.Context, c []Covariances, do func(window int, s *innovation.System) error) error {
	if len(c) != len(e.windows) {
		return fmt.Errorf("%w: covariances for %d windows, of %d", operators.ErrSize, len(c), len(e.windows))
	}
	for k, w := range e.windows {
		if w.j == nil {
			continue
		}
		s, err := w.system(c[k])
		if err == nil && w.keep == nil && len(w.innovations) > mostDense && s.Local() == nil {
			err = w.narrow(ctx, s, mostDense)
			s = s.Subset(w.keep)
		}
		if err == nil {
			err = cmp.Or(ctx.Err(), do(k, s))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// LeaveOneOut returns, for each term of each window, the departures that [BuddyCheck] finds under
// some covariances. They are NaN for the rows that [Evidence.Tune] does not use.
func (e *Evidence) LeaveOneOut(ctx context.Context, c []Covariances) ([][][]float64, error) {
	departures := make([][][]float64, len(e.windows))
	return departures, e.each(ctx, c, func(k int, s *innovation.System) error {
		w := e.windows[k]
		p, _, err := s.LeaveOneOut(ctx, w.innovations, nil)
		departures[k] = s.R.Split(s.R.Spread(p.Errors))
		return err
	})
}

// system returns the window's S.
func (w *evidence) system(c Covariances) (*innovation.System, error) {
	if len(c.Terms) != len(w.sizes) {
		return nil, fmt.Errorf("%w: %d covariances for %d terms", operators.ErrSize, len(c.Terms), len(w.sizes))
	}
	_, n := w.j.Dims()
	b, err := c.ofUnknowns(n)
	if err != nil {
		return nil, err
	}
	terms := slices.Clone(c.Terms)
	for i, m := range w.sizes {
		if terms[i] == nil {
			terms[i] = operators.Identity(m)
		}
		if rows, cols := terms[i].Dims(); rows != m || cols != m {
			return nil, fmt.Errorf("%w: the covariance of term %d (counting from 0) is %d×%d, but it has %d values", operators.ErrSize, i, rows, cols, m)
		}
	}
	r, err := posterior.Weigh(terms, w.weights)
	if err == nil && w.keep != nil {
		r = r.Subset(w.keep)
	}
	return &innovation.System{J: w.j, B: b, R: r}, err
}

// ofUnknowns returns the covariance of the background and of any model errors, n values in all.
func (c Covariances) ofUnknowns(n int) (operators.Operator, error) {
	b, size := c.Background, n
	if c.ModelError != nil {
		size, _ = c.ModelError.Dims()
	}
	if b == nil {
		b = operators.Identity(size)
	}
	if rows, cols := b.Dims(); rows != size || cols != size || size < 1 || n%size != 0 {
		return nil, fmt.Errorf("%w: the background's covariance is %d×%d, for %d unknowns in states of %d", operators.ErrSize, rows, cols, n, size)
	}
	if size == n {
		return b, nil
	}
	return windowCovariance{b: b, q: c.ModelError, n: size, steps: n/size - 1}, nil
}
