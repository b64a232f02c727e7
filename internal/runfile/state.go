package runfile

import (
	"context"

	"github.com/trustvar/trustvar/internal/runfile/spec"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// background is a [spec.Background] with its data.
type background struct {
	*spec.Background
	state  *vector // nil if a twin experiment draws it
	errors *errorModel
}

// readState reads everything that has the size of the state, outside the groups.
func (l *loader) readState() (err error) {
	s := l.spec
	if s.Grid != nil {
		if err := l.readGrid(s.Grid); err != nil {
			return err
		}
	}
	if s.Background != nil {
		l.background = &background{Background: s.Background}
		if l.background.state, err = l.readComplete(s.Background.State); err != nil {
			return err
		}
	}
	if l.initial, err = l.readComplete(s.Initial); err != nil {
		return err
	}
	if l.lower, err = l.readFor(&l.size, s.Lower); err != nil {
		return err
	}
	if l.upper, err = l.readFor(&l.size, s.Upper); err != nil {
		return err
	}
	if s.Twin != nil {
		if l.truth, err = l.readComplete(s.Twin.Truth); err != nil {
			return err
		}
	}
	if s.Background != nil {
		if err := l.readBackgroundErrors(); err != nil {
			return err
		}
	}
	if s.Size != nil {
		if err := l.size.fix(s.Size.N, s.Size.Place, "is %d"); err != nil {
			return err
		}
	}
	if s.Model != nil {
		l.model, err = l.readOperator(s.Model, &l.size)
	}
	return err
}

// readComplete reads a state, in which nothing may be missing.
func (l *loader) readComplete(s *spec.Vector) (*vector, error) {
	v, err := l.readFor(&l.size, s)
	if err != nil {
		return nil, err
	}
	l.describeField(v)
	return v, v.complete()
}

// describeField takes the name and units of the analysed variable from the
// first vector of its values that has them.
func (l *loader) describeField(v *vector) {
	if v != nil && l.run.Field == (Field{}) {
		l.run.Field = Field{Name: v.name(), Units: v.Attrs["units"]}
	}
}

func (l *loader) readBackgroundErrors() (err error) {
	b := l.background
	if b.errors, err = l.readErrors(b.Covariance, b.Positions, &l.size); err != nil {
		return err
	}
	e := b.errors
	if len(e.positions) > 0 && l.run.Grid != nil {
		return e.positions[0].Errorf("conflicts with the grid, which gives the positions: %s", l.size.reason)
	}
	for _, v := range append([]*vector{e.sigma}, e.positions...) {
		if err := v.complete(); err != nil {
			return err
		}
	}
	for i := 0; e.sigma != nil && i < e.sigma.count(); i++ {
		if sigma := e.sigma.at(i); sigma < 0 {
			return e.sigma.errorAt(i, "a standard deviation cannot be %v", sigma)
		}
	}
	for i := 0; e.spherical && i < e.positions[0].count(); i++ {
		if err := e.checkLatitude(i); err != nil {
			return err
		}
	}
	return nil
}

// buildBackground returns the background term, or nil if there is none.
func (l *loader) buildBackground(ctx context.Context) (*trustregion.Background, error) {
	b, n := l.background, l.size.n
	if b == nil {
		return nil, nil
	}
	b.errors.grid = l.run.Grid
	if err := l.startErrors(ctx, b.errors, n); err != nil {
		return nil, err
	}
	w, err := b.errors.covariance(upTo(n))
	if err != nil {
		return nil, err
	}
	// The solver checks this too, but could not say where in the file the fault is.
	if b.Covariance != nil && b.Covariance.Sigma == nil {
		if err := operators.CheckCovariance(ctx, w); err != nil {
			return nil, b.Covariance.Wrap(err)
		}
	}
	prior := &trustregion.Background{Covariance: w}
	if b.state != nil {
		prior.State = b.state.first(n)
	}
	l.run.Parts = append(l.run.Parts, Part{Name: "background", Covariance: w})
	return prior, nil
}

func (l *loader) buildModel(ctx context.Context) (err error) {
	if l.model == nil {
		return nil
	}
	if err := l.startOperator(ctx, l.model, &l.size); err != nil {
		return err
	}
	if l.run.Model, err = l.rowsOf(l.model, nil, upTo(l.size.n)); err != nil {
		return err
	}
	l.run.Parts = append(l.run.Parts, Part{Name: "model", Operator: l.run.Model})
	return nil
}

// upTo returns 0, 1, …, n−1.
func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
