package runfile

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// stateErrors is what the covariance of a state has beyond that of a group.
type stateErrors struct {
	over     []*variable // whose covariance it is; nil for a group
	size     *extent
	between  *matrix // the correlation of the levels, if that is stored
	members  [][]float64
	taper    *errorModel
	summands []*errorModel
}

// readStateErrors reads a covariance of one variable, or of them all.
func (l *loader) readStateErrors(s *spec.Covariance, p spec.Positions, over []*variable) (e *errorModel, err error) {
	size := &l.size
	if len(over) == 1 {
		size = over[0].size
	}
	e = &errorModel{Covariance: s, spherical: p.Lat != nil, stateErrors: stateErrors{over: over, size: size}}
	if e.positions, err = l.readPositions(size, p); err != nil || s == nil {
		return e, err
	}
	switch {
	case s.Matrix != nil:
		e.matrix, err = l.readMatrix(s.Matrix, size, size)
	case s.Sigma != nil && s.Sigma.Parts != nil:
		e.sigma, err = l.readParts(s.Sigma, l.readSigma)
	case s.Sigma != nil && len(over) == 1:
		e.sigma, err = l.readSigma(over[0], s.Sigma)
	case s.Sigma != nil:
		e.sigma, err = l.readFor(size, s.Sigma)
	case s.Ensemble != nil:
		e.members, err = l.readMembers(s.Ensemble, over, size)
		if err == nil && s.Ensemble.Localisation != nil {
			e.taper, err = l.readStateErrors(s.Ensemble.Localisation, p, over)
		}
	}
	if err == nil && s.Vertical != nil {
		err = l.readVertical(e)
	}
	for i := 0; err == nil && i < len(s.Hybrid); i++ {
		var part *errorModel
		part, err = l.readStateErrors(s.Hybrid[i], p, over)
		e.summands = append(e.summands, part)
	}
	if err != nil {
		return nil, err
	}
	return e, l.checkStateErrors(e)
}

func (l *loader) readVertical(e *errorModel) (err error) {
	s := e.Vertical
	switch {
	case !slices.ContainsFunc(e.over, func(v *variable) bool { return v.layered }):
		return s.Errorf("has no effect, since there are no levels here: give grid.level, or a background with a vertical axis")
	case s.Log && slices.Min(l.run.Levels) <= 0:
		return s.Errorf("log needs positive levels, and one is %v", slices.Min(l.run.Levels))
	case s.Matrix != nil:
		levels := &extent{n: len(l.run.Levels), reason: "the grid has " + message.Plural(len(l.run.Levels), "level")}
		e.between, err = l.readMatrix(s.Matrix, levels, levels)
	}
	return err
}

func (l *loader) checkStateErrors(e *errorModel) error {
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

// stateCovariance builds what readStateErrors has read.
func (l *loader) stateCovariance(ctx context.Context, e *errorModel) (operators.Operator, error) {
	if e.Covariance == nil {
		return operators.Identity(e.size.n), nil
	}
	if e.Plugin != nil && e.Weight == 1 {
		return l.givenCovariance(ctx, e)
	}
	return l.structured(ctx, e)
}

// givenCovariance returns a matrix or a plugin. The solver tests it too, but could
// not say where in the file the fault is.
func (l *loader) givenCovariance(ctx context.Context, e *errorModel) (operators.Operator, error) {
	if err := l.startErrors(ctx, e, e.size.n); err != nil {
		return nil, err
	}
	w, err := e.covariance(upTo(e.size.n))
	if err != nil {
		return nil, err
	}
	return w, e.Wrap(operators.CheckCovariance(ctx, w))
}

// structured builds a covariance that can be part of another.
func (l *loader) structured(ctx context.Context, e *errorModel) (w operators.Structured, err error) {
	switch {
	case e.Plugin != nil:
		return nil, e.Errorf("a plugin must be the whole covariance of the state: it cannot have a weight, or be part of a hybrid or of variables")
	case e.matrix != nil:
		var given operators.Operator
		given, err = l.givenCovariance(ctx, e)
		w, _ = given.(operators.Structured)
	case e.Climate != nil:
		w, err = l.climatology(ctx, e)
	case e.Ensemble != nil:
		w, err = l.ensembleCovariance(e)
	case e.summands != nil:
		parts := make([]operators.Structured, len(e.summands))
		for k, part := range e.summands {
			if parts[k], err = l.structured(ctx, part); err != nil {
				return nil, err
			}
		}
		w, err = covariance.Sum(slices.Repeat([]float64{1}, len(parts)), parts...)
	default:
		w, err = l.modelledCovariance(ctx, e)
	}
	if err != nil || e.Weight == 1 {
		return w, err
	}
	w, err = covariance.Sum([]float64{e.Weight}, w)
	return w, e.Wrap(err)
}

// modelledCovariance gives each variable the correlation, and none between them.
func (l *loader) modelledCovariance(ctx context.Context, e *errorModel) (w operators.Structured, err error) {
	e.grid = l.run.Grid
	blocks := make([]operators.Structured, len(e.over))
	for k, v := range e.over {
		sigma := e.sigma.first(e.size.n)[v.start-e.over[0].start:][:v.size.n]
		if v.layered && (e.Correlated() || e.Vertical != nil) {
			blocks[k], err = l.layeredCovariance(ctx, e, sigma)
		} else {
			blocks[k], err = e.correlate(sigma, upTo(len(sigma)))
		}
		if err != nil {
			return nil, err
		}
	}
	if len(blocks) == 1 {
		return blocks[0], nil
	}
	return covariance.BlockDiagonal(blocks...)
}

func (l *loader) layeredCovariance(ctx context.Context, e *errorModel, sigma []float64) (operators.Structured, error) {
	horizontal, err := e.correlation(l.points())
	if err != nil {
		return nil, err
	}
	var between operators.Structured = operators.Identity(len(l.run.Levels))
	if e.Vertical != nil {
		if between, err = l.verticalCorrelation(ctx, e); err != nil {
			return nil, err
		}
	}
	w, err := covariance.Separable(sigma, between, horizontal)
	return w, e.Wrap(err)
}

func (l *loader) verticalCorrelation(ctx context.Context, e *errorModel) (operators.Structured, error) {
	heights := slices.Clone(l.run.Levels)
	if e.between != nil {
		w, err := e.between.block(upTo(len(heights)), upTo(len(heights)))
		if err != nil {
			return nil, err
		}
		return w, e.between.Wrap(operators.CheckCovariance(ctx, w))
	}
	for k := 0; e.Vertical.Log && k < len(heights); k++ {
		heights[k] = math.Log(heights[k])
	}
	w, err := covariance.OnPoints(*e.Vertical.Model, []float64{1}, heights)
	return w, e.Vertical.Wrap(err)
}

func (l *loader) ensembleCovariance(e *errorModel) (w operators.Structured, err error) {
	var taper operators.Structured
	if e.taper != nil {
		n := e.over[0].size.n
		if e.taper.grid = l.run.Grid; l.run.Grid != nil {
			n = l.points()
		} else if slices.ContainsFunc(e.over, func(v *variable) bool { return v.size.n != n }) {
			return nil, e.taper.Errorf("without a grid, the variables must be of one size to share a localisation")
		}
		if taper, err = e.taper.correlation(n); err != nil {
			return nil, err
		}
	}
	w, err = covariance.Ensemble(e.members, taper)
	e.members = nil // it has its own copy
	return w, e.Wrap(err)
}

// backgroundCovariance adds the covariance of the whole state to those of its variables.
func (l *loader) backgroundCovariance(ctx context.Context) (operators.Operator, error) {
	whole := l.background.errors
	if !slices.ContainsFunc(l.variables, func(v *variable) bool { return v.errors != nil }) {
		return l.stateCovariance(ctx, whole)
	}
	blocks := make([]operators.Structured, len(l.variables))
	for k, v := range l.variables {
		var err error
		switch {
		case v.errors != nil:
			blocks[k], err = l.structured(ctx, v.errors)
		case whole.Covariance == nil:
			blocks[k] = operators.Identity(v.size.n)
		default:
			blocks[k], err = operators.NewDiagonal(make([]float64, v.size.n))
		}
		if err != nil {
			return nil, err
		}
	}
	own, err := covariance.BlockDiagonal(blocks...)
	if err != nil || whole.Covariance == nil {
		return own, l.background.Wrap(err)
	}
	shared, err := l.structured(ctx, whole)
	if err != nil {
		return nil, err
	}
	return covariance.Sum([]float64{1, 1}, own, shared)
}
