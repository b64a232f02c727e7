package runfile

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// build starts the plugins and puts the experiment together.
func (l *loader) build(ctx context.Context) (*experiment.Experiment, error) {
	s := l.spec
	e := &experiment.Experiment{State: l.state.describe(), FGAT: s.FGAT, NoAdjointCheck: s.NoAdjointCheck}
	e.Places.Whole, e.Estimation, e.Meter, l.launcher.origin = s.Place, estimation(s.Model), l.launcher.meter, e.FirstState
	if l.state.initial != nil {
		e.Initial = l.state.initial.first(e.Size)
	}
	if c := s.Cycle; c != nil {
		e.Cycles, e.Places.Cycles = &experiment.Cycles{Schedule: c.Schedule, Count: c.Count, BurnIn: c.BurnIn}, c.Place
	}
	l.chooseSettings(e)
	if err := l.buildModels(ctx, e); err != nil {
		return nil, err
	}
	if err := l.buildPriors(ctx, e); err != nil {
		return nil, err
	}
	if err := l.buildSystem(ctx, e); err != nil {
		return nil, err
	}
	for _, g := range l.groups.all {
		built, err := l.groups.build(ctx, g, &e.State)
		if err != nil {
			return nil, err
		}
		e.Groups = append(e.Groups, built)
	}
	e.Plugins, e.Skipped = l.launcher.started, l.arrays.skipped
	e.Inputs, e.Warnings, e.Fingerprint = l.ledger.inputs, l.ledger.warnings, l.ledger.pieces
	return e, e.Plan()
}

// chooseSettings asks for the degrees of freedom for signal unless they may be costly:
// each sample is a low-accuracy solve, and a user's program may take any time.
func (l *loader) chooseSettings(e *experiment.Experiment) {
	s := l.spec
	e.Settings, e.Diagnostics = s.Solver, experiment.Diagnostics(s.Diagnostics)
	e.Settings.Uncertainty = e.Parameters != nil && len(e.Parameters) <= numeric.MostUncertain
	if s.SignalSamples != nil {
		e.Settings.SignalSamples = s.SignalSamples.N
		return
	}
	e.AutoSignal = s.Background != nil && e.Parameters == nil && s.Cycle == nil && !hasOwnPlugins(s)
}

// hasOwnPlugins reports whether the run starts any program but the bundled models.
func hasOwnPlugins(s *spec.Spec) bool {
	return slices.ContainsFunc(pluginSpecs(s), func(p *spec.Plugin) bool { return p.Builtin == "" })
}

// buildModels builds the model, and any twin with its own model and its truth.
func (l *loader) buildModels(ctx context.Context, e *experiment.Experiment) (err error) {
	start := func(op *operator) (operators.Map, error) {
		if err := l.launcher.startOperator(ctx, op, e.Size, l.state.size); err != nil {
			return nil, err
		}
		return op.rows(&e.State, numeric.UpTo[int](e.Size))
	}
	if l.model != nil {
		e.Places.Model = l.model.Place
		if e.Model, err = start(l.model); err != nil {
			return err
		}
	}
	t := l.spec.Twin
	if t == nil {
		return nil
	}
	e.Twin = &experiment.Twin{Twin: assimilation.Twin{Seed: t.Seed, Model: e.Model}, ModelPlace: t.Place}
	if l.nature != nil {
		e.Twin.ModelPlace = l.nature.Place
	}
	switch {
	case l.nature == l.model:
	case t.Model == nil && l.nature.Plugin.Attach != nil: // an attached plugin accepts only one connection
		e.Twin.Model, err = asGiven(e.Model, l.nature.Plugin)
	default:
		e.Twin.Model, err = start(l.nature)
	}
	if err != nil {
		return err
	}
	return e.Twin.SpinUp(ctx, l.state.truth.first(e.Size), t.Perturbation, t.SpinUp)
}

// buildPriors builds the background and the covariance of the model's error. It comes
// after the truth, from which a climatology starts.
func (l *loader) buildPriors(ctx context.Context, e *experiment.Experiment) (err error) {
	s := l.spec.Background
	if s == nil {
		return nil
	}
	e.Background, e.Places.Background = &trustregion.Background{State: l.state.backgroundState()}, s.Place
	b := &covarianceBuilder{geometry: l.state.geometry, state: l.state, launcher: l.launcher, model: e.Model, origin: e.Background.State}
	if e.Twin != nil {
		b.origin = e.Twin.Start
	}
	if e.Background.Covariance, err = b.backgroundCovariance(ctx, l.background, s.Place); err != nil {
		return err
	}
	if s.Drawn() {
		if err := e.DrawBackground(ctx); err != nil {
			return err
		}
	}
	if l.modelError != nil {
		e.ModelError, err = b.stateCovariance(ctx, l.modelError)
	}
	return err
}
