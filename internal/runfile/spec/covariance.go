package spec

import (
	"slices"

	"github.com/trustvar/trustvar/internal/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Covariance has exactly one of Sigma, Matrix and Plugin. A nil one is the identity.
type Covariance struct {
	yamldoc.Place
	Sigma   *Vector
	Model   *covariance.Model // the correlation that goes with Sigma, if any
	Matrix  *Matrix
	Plugin  *Plugin
	Inverse operators.InverseSettings
}

// Correlated reports whether the covariance depends on positions.
func (c *Covariance) Correlated() bool { return c != nil && c.Model != nil }

var inverseKeys = []string{"inverse", "preconditioner", "smallest_eigenvalue"}

var methods = map[string]operators.Method{"auto": operators.Auto, "cg": operators.CG, "cholesky": operators.Cholesky}

func (r reader) covariance(v yamldoc.Value) *Covariance {
	if !v.Given() {
		return nil
	}
	v.Keys(slices.Concat([]string{"sigma", "correlation", "length", "nugget", "matrix", "library", "plugin", "attach"}, pluginKeys, inverseKeys)...)
	c := &Covariance{Place: v.Place}
	switch v.OneOf("sigma", "matrix", "library", "plugin", "attach") {
	case "sigma":
		c.Sigma, c.Model = r.vector(v.Get("sigma")), correlation(v)
	case "matrix":
		c.Matrix = r.matrix(v.Get("matrix"))
	case "library", "plugin", "attach":
		c.Plugin = r.plugin(v)
	default:
		v.Failf("needs one of the keys sigma, matrix, library or plugin")
	}
	if c.Sigma == nil {
		v.Refuse("has no effect, since it goes with sigma and not with a matrix or a plugin", "correlation", "length", "nugget")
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

func correlation(v yamldoc.Value) *covariance.Model {
	name := v.Get("correlation")
	if !name.Given() {
		v.Refuse(needsCorrelation, "length", "nugget")
		return nil
	}
	m := &covariance.Model{}
	if err := m.Correlation.UnmarshalText([]byte(name.Word("soar", "gaussian", "exponential", "gaspari-cohn"))); err != nil {
		name.Failf("%w", err)
	}
	m.Length = v.Need("length", "the correlation's length scale, in kilometres on the sphere").Positive()
	m.Nugget = v.Get("nugget").Number("a share of the variance, from 0 to 1", func(x float64) bool { return x >= 0 && x <= 1 })
	return m
}

// checkInverse warns rather than refuses, so that one --set can switch a run
// file from one method to the other.
func (r reader) checkInverse(v yamldoc.Value, c *Covariance) {
	if c != nil && c.Inverse.Method == operators.Cholesky {
		for _, key := range []string{"preconditioner", "smallest_eigenvalue"} {
			r.warn(v.Get(key), "has no effect with inverse: cholesky")
		}
	}
}
