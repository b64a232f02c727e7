package spec

import (
	"cmp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Vertical is the correlation between levels: a model of their distance, or a matrix.
type Vertical struct {
	yamldoc.Place
	Model  *covariance.Model
	Log    bool // the distance is between the logarithms of the levels
	Matrix *Matrix
}

// Ensemble holds the members one by one in List, or else all together in All.
type Ensemble struct {
	yamldoc.Place
	List         []*Vector
	All          *Vector
	Localisation *Covariance // with a sigma of 1
}

// stateCovariance reads the covariance of a state, which has more forms than a group's.
func (r reader) stateCovariance(v yamldoc.Value) *Covariance {
	if !v.Given() {
		return nil
	}
	r.ofState = true
	covarianceMap(v, slices.Concat(covarianceKeys, []string{"vertical", "ensemble", "localisation", "localization", "hybrid", "climatology", "weight"}))
	whose := "background"
	if strings.HasPrefix(v.Key, "model.") {
		whose = "model error"
	}
	for _, key := range inverseKeys {
		r.spec.warn(v.Get(key), "has no effect, since the "+whose+"'s covariance is never inverted")
	}
	c := &Covariance{Place: v.Place}
	switch v.OneOf("sigma", "matrix", "library", "plugin", "attach", "ensemble", "hybrid", "climatology") {
	case "climatology":
		c.Climate = r.spec.climatology(v.Get("climatology"))
		v.Refuse("has no effect beside climatology", slices.Concat([]string{"correlation"}, correlationKeys, pluginKeys)...)
	case "ensemble":
		c.Ensemble = r.ensemble(v)
	case "hybrid":
		for _, item := range v.Get("hybrid").List("a list of covariances, each with its weight") {
			if item.Need("weight", "the factor on this part's variances"); !item.IsMap() {
				item.Expected("a covariance with its weight")
				continue
			}
			c.Hybrid = append(c.Hybrid, r.stateCovariance(item))
		}
	case "":
		v.Failf("needs one of the keys sigma, matrix, library or plugin, or ensemble, hybrid or climatology")
	default:
		c = r.plainCovariance(v)
	}
	if c.Ensemble != nil || c.Hybrid != nil {
		v.Refuse("has no effect beside ensemble or hybrid", slices.Concat([]string{"correlation"}, correlationKeys, pluginKeys)...)
	}
	if c.Ensemble == nil {
		v.Refuse("has no effect without an ensemble", "localisation", "localization")
	}
	if c.Sigma == nil {
		v.Refuse("has no effect, since it goes with sigma", "vertical")
	}
	c.Vertical = r.vertical(v.Get("vertical"))
	c.Weight = cmp.Or(v.Get("weight").Positive(), 1)
	return c
}

func (r reader) ensemble(v yamldoc.Value) *Ensemble {
	members := v.Get("ensemble")
	e := &Ensemble{Place: members.Place}
	if members.IsList() {
		for _, item := range members.List("a list of states") {
			if !item.Given() {
				item.Expected("a state")
			}
			e.List = append(e.List, r.vector(item))
		}
	} else {
		e.All = r.vector(members)
	}
	if key := v.OneOf("localisation", "localization"); key != "" {
		taper := v.Get(key)
		taper.Keys("correlation", "length", "order", "period")
		taper.Need("correlation", "the function that tapers the covariances, such as gaspari-cohn")
		e.Localisation = &Covariance{Place: taper.Place, Sigma: &Vector{Place: taper.Place, Number: 1}}
		e.Localisation.correlate(taper)
	}
	return e
}

func (r reader) vertical(v yamldoc.Value) *Vertical {
	if !v.Given() {
		return nil
	}
	v.Keys("correlation", "length", "nugget", "log", "matrix")
	vertical := &Vertical{Place: v.Place, Log: v.Get("log").Bool()}
	switch v.OneOf("correlation", "matrix") {
	case "correlation":
		v.Get("correlation").Word(correlations...)
		var c Covariance
		c.correlate(v)
		vertical.Model = c.Model
	case "matrix":
		v.Refuse("has no effect with a matrix", "length", "nugget", "log")
		vertical.Matrix = r.matrix(v.Get("matrix"))
	default:
		v.Failf("needs the key correlation, with a length in the units of the levels, or matrix")
	}
	return vertical
}

// Walk calls visit for the covariance, unless it is nil, and for all its parts.
func (c *Covariance) Walk(visit func(*Covariance)) {
	if c == nil {
		return
	}
	visit(c)
	if c.Ensemble != nil {
		c.Ensemble.Localisation.Walk(visit)
	}
	for _, part := range c.Hybrid {
		part.Walk(visit)
	}
}
