package runfile

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// withMeans returns the model with the options that are estimated set to their means, or the
// model itself if there are none. A twin's truth keeps the options as they are given.
func (op *operator) withMeans() *operator {
	if op.Plugin == nil || op.Plugin.Estimates == nil {
		return op
	}
	own, described, plugin := *op, *op.Operator, *op.Plugin
	own.Operator, described.Plugin, plugin.Options = &described, &plugin, maps.Clone(plugin.Options)
	for _, e := range plugin.Estimates {
		plugin.Options[e.Name] = e.Mean
	}
	return &own
}

// asGiven undoes withMeans for a model that has been started.
func asGiven(model operators.Map, p *spec.Plugin) (operators.Map, error) {
	given := vary.Options{}
	for _, e := range p.Estimates {
		switch v := p.Options[e.Name].(type) {
		case int:
			given[e.Name] = float64(v)
		case float64:
			given[e.Name] = v
		default:
			return nil, e.Errorf("the twin's truth needs the true value of this option; give it under model.options, or give twin.model")
		}
	}
	return vary.With(model, given)
}

// estimation returns the priors and bounds of the model's estimated options. It is zero if there are none.
func estimation(model *spec.Operator) (all assimilation.Estimation) {
	if model == nil || model.Plugin == nil || model.Plugin.Estimates == nil {
		return all
	}
	all.Covariance = mat.NewSymDense(len(model.Plugin.Estimates), nil)
	for k, e := range model.Plugin.Estimates {
		all.Names, all.Mean = append(all.Names, e.Name), append(all.Mean, e.Mean)
		all.Lower, all.Upper = append(all.Lower, e.Lower), append(all.Upper, e.Upper)
		all.Covariance.SetSym(k, k, e.Sigma*e.Sigma)
	}
	if math.IsInf(slices.Max(all.Lower), -1) && math.IsInf(slices.Min(all.Upper), 1) {
		all.Lower, all.Upper = nil, nil
	}
	return all
}
