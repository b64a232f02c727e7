package runfile

import (
	"context"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/trustregion"
)

// background is a [spec.Background] with its data.
type background struct {
	*spec.Background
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
	if err := l.readVariables(); err != nil {
		return err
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
	return l.readModels()
}

// readComplete reads a state, in which nothing may be missing.
func (l *loader) readComplete(s *spec.Vector) (*vector, error) {
	v, err := l.readFor(&l.size, s)
	if err != nil {
		return nil, err
	}
	if !l.named() {
		l.describeField(0, v)
	}
	return v, v.complete()
}

func (l *loader) readBackgroundErrors() (err error) {
	s := l.spec.Background
	l.background = &background{Background: s}
	l.finishFields()
	for k, v := range s.Variables {
		if v.Covariance == nil {
			continue
		}
		if l.variables[k].errors, err = l.readStateErrors(v.Covariance, spec.Positions{}, l.variables[k:k+1]); err != nil {
			return err
		}
	}
	l.background.errors, err = l.readStateErrors(s.Covariance, s.Positions, l.variables)
	return err
}

// buildBackground returns the background term, or nil if there is none.
func (l *loader) buildBackground(ctx context.Context) (*trustregion.Background, error) {
	if l.background == nil {
		return nil, nil
	}
	w, err := l.backgroundCovariance(ctx)
	if err != nil {
		return nil, err
	}
	prior := &trustregion.Background{State: l.backgroundState(), Covariance: w}
	l.run.Parts = append(l.run.Parts, Part{Name: "background", Covariance: w})
	return prior, l.drawBackground(ctx, prior)
}

// backgroundState returns nil if it is to be drawn.
func (l *loader) backgroundState() (state []float64) {
	if !l.background.Drawn() {
		for _, v := range l.variables {
			state = append(state, v.state.first(v.size.n)...)
		}
	}
	return state
}

// upTo returns 0, 1, …, n−1.
func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
