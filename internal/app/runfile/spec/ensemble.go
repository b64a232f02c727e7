package spec

import (
	"cmp"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// mostMembers refuses a count that must be a mistake, since the work grows with its cube.
const mostMembers = 10_000

// cycledMembers, as the ensemble of a part of a hybrid covariance, stands for the run's own.
const cycledMembers = "cycled"

// Smoother holds the top-level key ensemble: the analysis is made by an ensemble Kalman smoother.
type Smoother struct {
	yamldoc.Place
	Members      *Count // nil if the background's covariance says how many
	Inflation    float64
	Localisation *Covariance // has a Model; may be nil
	Seed         uint64

	// Feeds is the part "ensemble: cycled" of the background's hybrid covariance, from which it has
	// been removed. It is nil if there is none. With one, the analysis is variational.
	Feeds *Covariance
}

// smoother reads the key ensemble, once the background has been read.
func (s *Spec) smoother(v yamldoc.Value) *Smoother {
	if !v.Given() {
		return nil
	}
	v.Keys("members", "inflation", "localisation", "localization", "seed")
	e := &Smoother{Place: v.Place, Seed: seed(v.Get("seed"))}
	e.Inflation = cmp.Or(v.Get("inflation").Number("a factor of 1 or more, such as 1.05", func(x float64) bool { return x >= 1 }), 1)
	if members := v.Get("members"); members.Given() {
		e.Members = &Count{members.Place, members.Int(2, mostMembers)}
	}
	if key := v.OneOf("localisation", "localization"); key != "" {
		taper := v.Get(key)
		taper.Keys("correlation", "length", "period")
		taper.Need("correlation", "the function that tapers the observations' weights, such as gaspari-cohn").Word(correlations...)
		e.Localisation = &Covariance{Place: taper.Place, Sigma: &Vector{Place: taper.Place, Number: 1}}
		e.Localisation.correlate(taper)
	}
	if s.Background == nil {
		v.Failf("needs a background, from which the first members come")
		return e
	}
	b := s.Background.Covariance
	if e.Feeds = s.takeCycledPart(); e.Feeds != nil {
		b = e.Feeds
		b.Ensemble.Localisation = cmp.Or(b.Ensemble.Localisation, e.Localisation)
	}
	if b == nil || b.Ensemble == nil || e.Feeds != nil {
		v.Need("members", "how many to draw from the background")
	}
	if e.Localisation == nil && b != nil && b.Ensemble != nil {
		if e.Localisation = b.Ensemble.Localisation; e.Localisation != nil && e.Localisation.Model == nil {
			v.Failf("needs a localisation of its own, since it cannot use the background's matern; try gaspari-cohn")
		}
	}
	return e
}

// takeCycledPart removes the part that the run's members make from the background's covariance.
func (s *Spec) takeCycledPart() (part *Covariance) {
	isCycled := func(c *Covariance) bool {
		return c.Ensemble != nil && s.Root.Find(c.Ensemble.Key).Any() == cycledMembers
	}
	whole := s.Background.Covariance
	if whole == nil {
		return nil
	}
	if k := slices.IndexFunc(whole.Hybrid, isCycled); k >= 0 && len(whole.Hybrid) > 1 {
		part = whole.Hybrid[k]
		part.Weight *= whole.Weight
		whole.Hybrid = slices.Delete(whole.Hybrid, k, k+1)
	}
	whole.Walk(func(c *Covariance) {
		if isCycled(c) {
			s.Root.Find(c.Ensemble.Key).Failf("%s is for one part of background.covariance.hybrid; the hybrid needs another part too, from which the first members are drawn", cycledMembers)
		}
	})
	return part
}

// Localised reports whether the run's ensemble needs the positions of the state and the observations.
func (s *Spec) Localised() bool {
	e := s.Root.Get("ensemble")
	return e.Get("localisation").Given() || e.Get("localization").Given() || s.Smoother != nil && s.Smoother.Localisation != nil
}

// checkSmoother refuses what cannot go with an ensemble.
func (s *Spec) checkSmoother(root yamldoc.Value) {
	if s.Smoother == nil {
		return
	}
	const conflict = "conflicts with ensemble, "
	root.Refuse(conflict+"whose analysis starts from the mean of the members", "initial")
	root.Refuse(conflict+"which analyses a state; for options of a model, use model.estimate", "parameters")
	root.Refuse(conflict+"whose members cannot be kept within bounds; analyse a transformed variable, such as a logarithm", "bounds")
	root.Get("model").Refuse(conflict+"which takes the model to be exact; allow for its error with ensemble.inflation", "error")
	root.Get("model").Get("estimate").Each(func(_ string, option yamldoc.Value) {
		option.Refuse(conflict+"whose members cannot be kept within bounds; estimate a transformed option, such as a logarithm", "lower", "upper")
	})
	if s.FGAT {
		root.Get("model").Refuse(conflict+"which needs no derivatives as it is; leave fgat out", "fgat")
	}
	groups := root.Get("observations").List("a list")
	for _, g := range groups {
		g.Refuse(conflict+"which assumes Gaussian errors; use reject for outliers", "loss")
	}
	if feeds := s.Smoother.Feeds; feeds != nil {
		if s.Cycle == nil {
			root.Find(feeds.Ensemble.Key).Failf("%s needs the key cycle", cycledMembers)
		}
		return
	}
	for _, g := range groups {
		g.Refuse(conflict+"which has no derivatives; use reject", "buddy_check")
	}
	d := root.Get("diagnostics")
	if s.Diagnostics.Samples > 0 {
		d.Refuse(conflict+"whose members.npy is a sample of the posterior already", "samples")
	}
	if s.Diagnostics.AveragingKernel {
		d.Refuse(conflict+"which has no derivatives; leave this key out", "averaging_kernel")
	}
	if s.SignalSamples != nil && s.SignalSamples.N > 0 {
		d.Refuse(conflict+"which has no derivatives; leave this key out", "signal_samples")
	}
	for _, key := range []string{"epsilon", "accuracy", "space", "precision", "reorthogonalize", "max_cg_iterations", "memory", "check_adjoint"} {
		s.warn(root.Get("solver").Get(key), "has no effect with ensemble")
	}
}
