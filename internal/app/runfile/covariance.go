package runfile

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// errorModel is a [spec.Covariance] with its data.
type errorModel struct {
	*spec.Covariance // nil: the identity
	rows             *extent
	sigma            *vector
	matrix           *matrix
	program          operators.Operator // once it has been started

	// Without a grid, a correlation takes its distances from the first of these that is
	// set, and failing both, from the row number.
	positions []*vector
	index     *vector

	spherical bool // positions are latitudes and longitudes

	stateErrors
}

// readErrors reads the covariance and the positions of the given rows.
func (r *groupReader) readErrors(s *spec.Covariance, p spec.Positions, rows *extent) (e *errorModel, err error) {
	e = &errorModel{Covariance: s, spherical: p.Lat != nil}
	if e.positions, err = r.state.readPositions(rows, p); err != nil || s == nil {
		return e, err
	}
	e.rows = rows
	if s.Matrix != nil {
		e.matrix, err = r.arrays.readMatrix(s.Matrix, rows, rows)
	} else {
		e.sigma, err = r.state.readFor(rows, s.Sigma)
	}
	return e, err
}

func (e *errorModel) checkLatitude(i int) error {
	if e.spherical && math.Abs(e.positions[0].at(i)) > 90 {
		return e.positions[0].errorAt(i, "%v is not a latitude, which is from -90 to 90", e.positions[0].at(i))
	}
	return nil
}

// startErrors starts the plugin of a covariance of size n, if it has one.
func (l *launcher) startErrors(ctx context.Context, e *errorModel, n int) error {
	if e.Covariance == nil || e.Plugin == nil {
		return nil
	}
	client, err := l.start(ctx, e.Plugin, n, n)
	if err != nil {
		return err
	}
	e.program, err = client.Symmetric()
	return e.Wrap(err)
}

// covariance returns the covariance of the rows in keep.
func (e *errorModel) covariance(keep []int) (operators.Operator, error) {
	switch {
	case e.Covariance == nil:
		return operators.Identity(len(keep)), nil
	case e.matrix != nil:
		return e.matrix.block(keep, keep)
	case e.program != nil:
		return experiment.Principal(e.program, keep), nil
	case e.Matern != nil && len(keep) < e.rows.n: // diffusion goes through the rows left out
		sigma := slices.Repeat([]float64{1}, e.rows.n)
		for _, i := range keep {
			sigma[i] = e.sigma.at(i)
		}
		whole, err := e.correlate(sigma, numeric.UpTo[int](len(sigma)))
		if err != nil {
			return nil, err
		}
		return experiment.Principal(whole, keep), nil
	}
	return e.correlate(e.sigma.pick(keep), keep)
}
