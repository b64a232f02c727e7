package spec

import (
	"cmp"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/numerics/sample"
)

// Cycle makes the run a series of analyses.
type Cycle struct {
	yamldoc.Place
	assimilation.Schedule
	Count  int // 0: up to the last observation
	BurnIn int
}

func (s *Spec) cycle(v yamldoc.Value) *Cycle {
	if !v.Given() {
		return nil
	}
	v.Keys("count", "window", "advance", "burn_in")
	c := &Cycle{Place: v.Place, Count: v.Get("count").Int(1, MaxStep), BurnIn: v.Get("burn_in").Int(0, MaxStep)}
	c.Window = s.steps(v.Need("window", "the model steps in each window, or 0 for 3D-Var"), 0)
	if c.Window == 0 {
		advance := v.Need("advance", "the model steps from one analysis to the next")
		if s.Root.Get("model").IsScalar() && !advance.IsNumber() { // the identity serves for a step of any length
			s.StepLength = span(advance)
		}
	}
	c.Advance = cmp.Or(s.steps(v.Get("advance"), 1), c.Window)
	if s.Twin == nil {
		v.Refuse("has no effect without a twin experiment: it only leaves the first cycles out of a twin's mean errors", "burn_in")
	}
	return c
}

// checkTime checks the keys that concern the model against each other.
func (s *Spec) checkTime(root yamldoc.Value) {
	model := root.Get("model")
	if s.Cycle != nil {
		s.checkCycle(root)
	}
	if s.Model == nil {
		root.Get("twin").Refuse("needs a model", "model")
		return
	}
	if !s.Timed() && s.Cycle == nil && !s.climatological && (s.Twin == nil || s.Twin.SpinUp == 0) {
		model.Failf("has no effect, since no group of observations has a step or repeat_at, or a time")
	}
	if s.ModelError == nil && !s.FGAT {
		return
	}
	key := map[bool]string{true: "fgat", false: "error"}[s.FGAT]
	switch {
	case s.ModelError != nil && s.FGAT:
		model.Refuse("conflicts with error: FGAT keeps the increment the same at every step", key)
	case s.Background == nil:
		model.Refuse("needs a background", key)
	case s.Parameters != nil:
		model.Refuse("is for a state, and not for a fit of parameters", key)
	case s.Cycle != nil && s.Cycle.Window == 0, s.Cycle == nil && !s.Timed():
		model.Refuse("has no effect, since no observation is after the window's start", key)
	}
}

func (s *Spec) checkCycle(root yamldoc.Value) {
	v := root.Get("cycle")
	root.Refuse("conflicts with cycle, in which each analysis starts from its background", "initial", "parameters")
	switch {
	case s.Model == nil:
		v.Failf("needs a model, to carry each analysis on to the next; for persistence, give model: identity")
	case s.Background == nil:
		v.Failf("needs a background for its first window")
	case !slices.ContainsFunc(s.Groups, func(g Group) bool { return g.Values != nil }):
		v.Need("count", "the number of cycles")
	}
	if s.SignalSamples != nil && s.SignalSamples.N > 0 {
		root.Get("diagnostics").Refuse("is for a single analysis, and not for cycles", "signal_samples")
	}
	for i, item := range root.Get("observations").List("a list") {
		if g := s.Groups[i]; g.Values != nil && g.Step == nil && g.RepeatAt == nil && g.Time == nil {
			item.Failf("needs step or repeat_at, or time, to say which cycle each value belongs to")
		}
	}
}

// climatology reads a multiple, alone or with the way to sample the model.
func (s *Spec) climatology(v yamldoc.Value) *sample.Climate {
	s.climatological = true
	if !s.Root.Get("model").Given() {
		v.Failf("needs a model, since a climatology is the covariance of its free run")
	}
	c := &sample.Climate{SpinUp: 1000, Samples: 10_000, Every: 1}
	if !v.IsMap() {
		c.Multiple = v.Positive()
		return c
	}
	v.Keys("multiple", "samples", "every", "spin_up")
	c.Multiple = cmp.Or(v.Get("multiple").Positive(), 1)
	c.Samples = cmp.Or(v.Get("samples").Int(2, MaxStep), c.Samples)
	c.Every = cmp.Or(v.Get("every").Int(1, 1000), c.Every)
	if spinUp := v.Get("spin_up"); spinUp.Given() {
		c.SpinUp = spinUp.Int(0, MaxStep)
	}
	return c
}
