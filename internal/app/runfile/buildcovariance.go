package runfile

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// covarianceBuilder builds the covariances that a [covarianceReader] has read.
type covarianceBuilder struct {
	geometry *geometry
	state    *stateReader
	launcher *launcher

	// A climatology samples the model, from the truth or else from the background.
	model  operators.Map
	origin []float64
}

// stateCovariance builds what readStateErrors has read.
func (b *covarianceBuilder) stateCovariance(ctx context.Context, e *errorModel) (operators.Operator, error) {
	if e.Covariance == nil {
		return operators.Identity(e.size.n), nil
	}
	if e.Plugin != nil && e.Weight == 1 {
		return b.givenCovariance(ctx, e)
	}
	return b.structured(ctx, e)
}

// givenCovariance returns a matrix or a plugin, after testing that it is a covariance. The solver
// tests that too, but its message could not name the line of the run file.
func (b *covarianceBuilder) givenCovariance(ctx context.Context, e *errorModel) (operators.Operator, error) {
	if err := b.launcher.startErrors(ctx, e, e.size.n); err != nil {
		return nil, err
	}
	w, err := e.covariance(numeric.UpTo[int](e.size.n))
	if err != nil {
		return nil, err
	}
	return w, e.Wrap(operators.CheckCovariance(ctx, w))
}

// structured builds a covariance that can be part of another.
func (b *covarianceBuilder) structured(ctx context.Context, e *errorModel) (w operators.Structured, err error) {
	switch {
	case e.Plugin != nil:
		return nil, e.Errorf("a plugin must be the whole covariance of the state: it cannot have a weight, or be part of a hybrid or of variables")
	case e.matrix != nil:
		var given operators.Operator
		given, err = b.givenCovariance(ctx, e)
		w, _ = given.(operators.Structured)
	case e.Climate != nil:
		w, err = b.climatology(ctx, e)
	case e.Ensemble != nil:
		w, err = b.ensembleCovariance(e)
	case e.summands != nil:
		parts := make([]operators.Structured, len(e.summands))
		for k, part := range e.summands {
			if parts[k], err = b.structured(ctx, part); err != nil {
				return nil, err
			}
		}
		w, err = covariance.Sum(slices.Repeat([]float64{1}, len(parts)), parts...)
	default:
		w, err = b.modelledCovariance(ctx, e)
	}
	if err != nil || e.Weight == 1 {
		return w, err
	}
	w, err = covariance.Sum([]float64{e.Weight}, w)
	return w, e.Wrap(err)
}

// modelledCovariance gives each variable the correlation, and none between them.
func (b *covarianceBuilder) modelledCovariance(ctx context.Context, e *errorModel) (w operators.Structured, err error) {
	blocks := make([]operators.Structured, len(e.over))
	for k, v := range e.over {
		sigma := e.sigma.first(e.size.n)[v.start-e.over[0].start:][:v.size.n]
		if b.geometry.mesh != nil && (e.Correlated() || v.layered && e.Vertical != nil) {
			blocks[k], err = b.fieldCovariance(ctx, e, v, sigma)
		} else {
			blocks[k], err = e.correlate(sigma, numeric.UpTo[int](len(sigma)))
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

func (b *covarianceBuilder) ensembleCovariance(e *errorModel) (operators.Structured, error) {
	members := e.members
	e.members = nil // the covariance has its own copy
	sample, err := b.localiser(e.taper)
	if err != nil {
		return nil, err
	}
	w, err := sample(members)
	return w, e.Wrap(err)
}

// sampleCovariance makes the covariance of some members.
type sampleCovariance func(members [][]float64) (operators.Structured, error)

// localiser returns a function that makes the covariance of some members, localised by e unless that is nil.
func (b *covarianceBuilder) localiser(e *errorModel) (_ sampleCovariance, err error) {
	var taper operators.Structured
	if e != nil {
		if b.geometry.mesh != nil {
			return b.localiserOnMesh(e)
		}
		n := e.over[0].size.n
		if slices.ContainsFunc(e.over, func(v *variable) bool { return v.size.n != n }) {
			return nil, e.Errorf(unequalVariables)
		}
		if taper, err = e.correlation(n); err != nil {
			return nil, err
		}
	}
	return func(members [][]float64) (operators.Structured, error) { return covariance.Ensemble(members, taper) }, nil
}

const unequalVariables = "the variables differ in size, so they cannot share a localisation; give them a grid, or make them equally long"

// backgroundCovariance adds the covariance of the whole state to those of its variables.
func (b *covarianceBuilder) backgroundCovariance(ctx context.Context, whole *errorModel, at yamldoc.Place) (operators.Operator, error) {
	if !slices.ContainsFunc(b.state.variables, func(v *variable) bool { return v.errors != nil }) {
		return b.stateCovariance(ctx, whole)
	}
	blocks := make([]operators.Structured, len(b.state.variables))
	for k, v := range b.state.variables {
		var err error
		switch {
		case v.errors != nil:
			blocks[k], err = b.structured(ctx, v.errors)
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
		return own, at.Wrap(err)
	}
	shared, err := b.structured(ctx, whole)
	if err != nil {
		return nil, err
	}
	return covariance.Sum([]float64{1, 1}, own, shared)
}

func (b *covarianceBuilder) climatology(ctx context.Context, e *errorModel) (operators.Structured, error) {
	if len(e.over) < len(b.state.variables) {
		return nil, e.Errorf("a climatology is of the whole state, so give it as background.covariance")
	}
	w, err := sample.Climatology(ctx, b.model, b.origin, *e.Climate)
	if err != nil {
		return nil, e.Wrap(err)
	}
	if variances, _ := w.Diagonal(); slices.Max(variances) == 0 {
		return nil, e.Errorf("the model's free run never changes, so it has no climatology; start it away from rest, as twin.perturbation does")
	}
	return w, nil
}
