package spec

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Covariance has exactly one of Sigma, Matrix, Plugin, Ensemble, Climate and Hybrid.
// A nil one is the identity.
type Covariance struct {
	yamldoc.Place
	Sigma   *Vector
	Matrix  *Matrix
	Plugin  *Plugin
	Inverse operators.InverseSettings

	// At most one of these is the correlation that goes with Sigma.
	Model  *covariance.Model
	Matern *covariance.Matern
	Period float64 // of positions along a ring, or 0

	// These are for a state only.
	Vertical *Vertical
	Ensemble *Ensemble
	Climate  *sample.Climate
	Hybrid   []*Covariance
	Weight   float64
}

// Correlated reports whether the covariance, or a part of it, depends on positions.
func (c *Covariance) Correlated() (correlated bool) {
	c.Walk(func(c *Covariance) { correlated = correlated || c.Model != nil || c.Matern != nil })
	return correlated
}

var (
	correlations    = []string{"soar", "gaussian", "exponential", "gaspari-cohn"}
	correlationKeys = []string{"length", "nugget", "order", "period"}
	covarianceKeys  = slices.Concat([]string{"sigma", "correlation"}, correlationKeys, []string{"matrix", "library", "plugin", "attach"}, pluginKeys, inverseKeys)
)

var inverseKeys = []string{"inverse", "preconditioner", "smallest_eigenvalue"}

var methods = map[string]operators.Method{"auto": operators.Auto, "cg": operators.CG, "cholesky": operators.Cholesky}

// covarianceMap checks that v is a map of those keys. For a bare number or list it shows the usual forms.
func covarianceMap(v yamldoc.Value, keys []string) {
	if v.IsNumber() || v.IsList() {
		v.Expected("a map such as {sigma: 2}, for a standard deviation, or {matrix: [[4, 1], [1, 4]]}")
	}
	v.Keys(keys...)
}

func (r reader) covariance(v yamldoc.Value) *Covariance {
	if !v.Given() {
		return nil
	}
	covarianceMap(v, covarianceKeys)
	return r.plainCovariance(v)
}

// plainCovariance reads the forms that groups and states share, whose keys have been checked.
func (r reader) plainCovariance(v yamldoc.Value) *Covariance {
	c := &Covariance{Place: v.Place}
	switch v.OneOf("sigma", "matrix", "library", "plugin", "attach") {
	case "sigma":
		c.Sigma = r.vector(v.Get("sigma"))
		c.correlate(v)
	case "matrix":
		c.Matrix = r.matrix(v.Get("matrix"))
	case "library", "plugin", "attach":
		c.Plugin = r.plugin(v)
	default:
		v.Failf("needs one of the keys sigma, matrix, library or plugin")
	}
	if c.Sigma == nil {
		v.Refuse("has no effect, since it goes with sigma and not with a matrix or a plugin", append([]string{"correlation"}, correlationKeys...)...)
	}
	if c.Plugin == nil {
		v.Refuse(needsPlugin, pluginKeys...)
	}
	c.Inverse = operators.InverseSettings{
		Method:             methods[v.Get("inverse").Word("auto", "cg", "cholesky")],
		NoPreconditioner:   v.Get("preconditioner").Word("auto", "none") == "none",
		SmallestEigenvalue: v.Get("smallest_eigenvalue").Positive(),
	}
	return c
}

// correlate reads the correlation, if there is one.
func (c *Covariance) correlate(v yamldoc.Value) {
	name := v.Get("correlation")
	if !name.Given() {
		v.Refuse(needsCorrelation, correlationKeys...)
		return
	}
	word := name.Word(append(slices.Clip(correlations), "matern")...)
	length := v.Need("length", "the correlation's length scale, in kilometres on the sphere").Positive()
	nugget := v.Get("nugget").Number("a share of the variance, from 0 to 1", func(x float64) bool { return x >= 0 && x <= 1 })
	c.Period = v.Get("period").Positive()
	if word == "matern" {
		c.Matern = &covariance.Matern{Length: length, Nugget: nugget, Order: v.Get("order").Int(1, 8)}
		return
	}
	v.Refuse("has no effect, since only matern has an order", "order")
	c.Model = &covariance.Model{Length: length, Nugget: nugget}
	if err := c.Model.Correlation.UnmarshalText([]byte(word)); err != nil {
		name.Failf("%w", err)
	}
}

// checkInverse warns rather than refuses, so that one --set can switch a run
// file from one method to the other.
func (s *Spec) checkInverse(v yamldoc.Value, c *Covariance) {
	if c != nil && c.Inverse.Method == operators.Cholesky {
		for _, key := range []string{"preconditioner", "smallest_eigenvalue"} {
			s.warn(v.Get(key), "has no effect with inverse: cholesky")
		}
	}
}
