package runfile

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// readModels reads the model, its error, and the model of a twin's truth.
func (l *loader) readModels() (err error) {
	s := l.spec
	if s.Model == nil {
		return nil
	}
	if l.model, err = l.readOperator(s.Model, &l.size); err != nil {
		return err
	}
	if l.nature = l.model; s.Twin != nil && s.Twin.Model != nil {
		if l.nature, err = l.readOperator(s.Twin.Model, &l.size); err != nil {
			return err
		}
	}
	if s.ModelError != nil {
		l.modelError, err = l.readStateErrors(s.ModelError, s.Background.Positions, l.variables)
	}
	return err
}

func (l *loader) buildModels(ctx context.Context) (err error) {
	if l.model == nil {
		return nil
	}
	start := func(op *operator) (operators.Map, error) {
		if err := l.startOperator(ctx, op, &l.size); err != nil {
			return nil, err
		}
		return l.rowsOf(op, nil, upTo(l.size.n))
	}
	if l.run.Model, err = start(l.model); err != nil {
		return err
	}
	if l.run.nature = l.run.Model; l.nature != l.model {
		l.run.nature, err = start(l.nature)
	}
	return err
}

// buildModelError comes after the truth, from which a climatology starts.
func (l *loader) buildModelError(ctx context.Context) (err error) {
	if l.modelError != nil {
		l.run.ModelError, err = l.stateCovariance(ctx, l.modelError)
	}
	if l.model != nil {
		l.run.Parts = append(l.run.Parts, Part{Name: "model", Operator: l.run.Model, Covariance: l.run.ModelError})
	}
	return err
}

// climatology samples the model, starting from the truth or else from the background.
func (l *loader) climatology(ctx context.Context, e *errorModel) (operators.Structured, error) {
	if len(e.over) < len(l.variables) {
		return nil, e.Errorf("a climatology is of the whole state, so give it as background.covariance")
	}
	start := l.run.Truth
	if start == nil {
		start = l.backgroundState()
	}
	w, err := sample.Climatology(ctx, l.run.Model, start, *e.Climate)
	if err != nil {
		return nil, e.Wrap(err)
	}
	if variances, _ := w.Diagonal(); slices.Max(variances) == 0 {
		return nil, e.Errorf("the model's free run never changes, so it has no climatology; start it away from rest, as twin.perturbation does")
	}
	return w, nil
}

// dynamics returns how the analysis gets from the start of a window to its observations.
func (l *loader) dynamics(prior *trustregion.Background) assimilation.Window {
	return assimilation.Window{Background: prior, Model: l.run.Model, ModelError: l.run.ModelError, FGAT: l.spec.FGAT}
}

// bound gives the problem the bounds of the state, and none for the model's errors.
func (l *loader) bound(p *trustregion.Problem) {
	if l.box.Lower != nil {
		n := unknowns(*p, l.size.n)
		p.Lower, p.Upper = resize(l.box.Lower, n, math.Inf(-1)), resize(l.box.Upper, n, math.Inf(1))
	}
}

// unknowns returns the number of a problem's unknowns, given that of a state's values.
func unknowns(p trustregion.Problem, n int) int {
	if p.Model != nil {
		_, n = p.Model.Dims()
	}
	return n
}

// resize returns x cut or filled to n values.
func resize(x []float64, n int, fill float64) []float64 {
	if len(x) >= n {
		return x[:n]
	}
	return slices.Concat(x, slices.Repeat([]float64{fill}, n-len(x)))
}

// modelPlugins returns those of the models, some of which may be nil.
func modelPlugins(s *spec.Spec) (all []*spec.Plugin) {
	if s.Model != nil {
		all = append(all, s.Model.Plugin)
	}
	if s.Twin != nil && s.Twin.Model != nil {
		all = append(all, s.Twin.Model.Plugin)
	}
	return all
}
