package page

import (
	"errors"
	"fmt"
	"slices"
)

func (r Run) validate() error {
	var errs []error
	// check wants every series that is not empty to have n values, or if n is 0, the same number.
	check := func(what, name string, n int, series ...[]float64) {
		for _, values := range series {
			if n == 0 {
				n = len(values)
			}
			if len(values) != 0 && len(values) != n {
				errs = append(errs, fmt.Errorf("%s %q: a series has %d values instead of %d", what, name, len(values), n))
			}
		}
	}
	for _, m := range r.Maps {
		if m.Domain != nil {
			check("map", m.Name, m.Domain.points, m.Background, m.Analysis, m.Truth, m.Error)
		} else if m.images() > 0 {
			errs = append(errs, fmt.Errorf("map %q has fields but no domain", m.Name))
		}
		if i := slices.IndexFunc(m.Stations, func(s Station) bool { return s.Use < Used || s.Use > Rejected }); i >= 0 {
			errs = append(errs, fmt.Errorf("map %q: station %d has the unknown use %d", m.Name, i, m.Stations[i].Use))
		}
	}
	for _, p := range r.Profiles {
		check("state", p.Name, 0, p.Along.Values, p.Background, p.Analysis, p.Truth, p.Error)
	}
	for _, f := range r.Fits {
		check("fit", f.Name, 0, f.X, f.Data, f.Residuals, f.Sigma)
		check("curve", f.Name, 0, f.Curve.X, f.Curve.Y, f.Curve.HalfWidth)
	}
	c := r.Cycles
	check("cycles", "scores", 0, c.Background, c.Analysis, c.Spread, c.Before, c.After)
	for _, e := range c.Estimates {
		check("estimate", e.Name, 0, e.Values, e.Errors)
	}
	return errors.Join(errs...)
}
