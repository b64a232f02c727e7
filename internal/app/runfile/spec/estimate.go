package spec

import (
	"math"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Estimate is an option of the model that is estimated with the state.
type Estimate struct {
	yamldoc.Place
	Name         string
	Mean, Sigma  float64
	Lower, Upper float64 // infinite if they are not given
}

// estimates reads the key estimate of the run's own model.
func (s *Spec) estimates(model yamldoc.Value) (all []Estimate) {
	const form = "options with their priors, such as {forcing: {mean: 6, sigma: 2}}"
	v := model.Get("estimate")
	switch {
	case !v.Given():
		return nil
	case s.Root.Get("parameters").Given():
		v.Failf("is for a state, and not for a fit of parameters")
	case !s.Root.Get("background").Given():
		v.Failf("needs a background for the state")
	case model.Get("fgat").Bool():
		v.Failf("conflicts with fgat, which runs the model only once")
	case !v.IsMap():
		v.Expected(form)
	}
	v.Each(func(name string, value yamldoc.Value) {
		if !value.Given() {
			return
		}
		all = append(all, estimate(name, value))
		if twin := s.Root.Get("twin"); !twin.Given() || twin.Get("model").Given() {
			s.warn(model.Get("options").Get(name), "has no effect, since the option is estimated from its mean")
		}
	})
	return all
}

func estimate(name string, v yamldoc.Value) Estimate {
	if !v.IsMap() {
		v.Expected("{mean, sigma}, and perhaps lower and upper")
	}
	v.Keys("mean", "sigma", "lower", "upper")
	e := Estimate{Place: v.Place, Name: name, Lower: math.Inf(-1), Upper: math.Inf(1)}
	e.Mean = v.Need("mean", "the prior estimate of the option").Float()
	e.Sigma = v.Need("sigma", "the standard deviation of the prior estimate").
		Number("a standard deviation from 1e-100 to 1e100", func(x float64) bool { return x >= 1e-100 && x <= 1e100 })
	if lower := v.Get("lower"); lower.Given() {
		e.Lower = lower.Extended()
	}
	if upper := v.Get("upper"); upper.Given() {
		e.Upper = upper.Extended()
	}
	if !(e.Lower < e.Upper) {
		v.Failf("lower must be below upper, but they are %v and %v; an option that is fixed belongs under options", e.Lower, e.Upper)
	} else if e.Mean < e.Lower || e.Mean > e.Upper {
		v.Failf("the mean %v is not between the bounds %v and %v", e.Mean, e.Lower, e.Upper)
	}
	return e
}

// checkEstimates refuses options that no observation could depend on.
func (s *Spec) checkEstimates(model yamldoc.Value) {
	switch {
	case s.Cycle != nil && s.Smoother != nil && s.Smoother.Feeds == nil:
		// The members' forecasts correlate the options with the state, even in a window of no steps.
	case s.Cycle != nil && s.Cycle.Window == 0:
		model.Refuse("has no effect, since 3D-Var compares no forecast with the observations; give cycle.window some steps", "estimate")
	case s.Cycle == nil && !s.Timed():
		model.Refuse("has no effect, since no observation is after the window's start", "estimate")
	}
}
