package experiment

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Window is one analysis, ready to solve. It shares nothing that changes with any
// other, so several may be solved at once, each by one goroutine.
type Window struct {
	Experiment *Experiment

	Problem  trustregion.Problem // with no terms, if a cycle has no observations
	Start    []float64           // nil: the background
	Settings trustregion.Settings
	Truth    []float64 // in twin experiments only

	Groups  []*Share
	Members *Members // nil without an ensemble

	first int // the step at which it starts, counted from the start of the first window

	options assimilation.Estimation // with their prior in this window

	// candidates is the problem before quality control, without weights. It has terms
	// only if some group rejects or withholds.
	candidates trustregion.Problem

	workspaces []workspace
}

// Share is the part of a group that is in one window.
type Share struct {
	Group *Group

	// Rows are the window's own copies of some of the group's.
	Rows []Row

	// Warning says how the values seem not to be what they are taken for, or is "".
	Warning string

	indices []int // of Rows among the group's; nil if they are all of those
	offset  int   // the window's start, in the steps of Rows

	candidates, terms []term // before and after quality control
	workspace         *workspace
}

// term is the usable rows of one reading.
type term struct {
	*subnetwork
	index int   // into the problem's terms
	rows  []int // into the share's Rows
}

// Window returns window k, counted from 0, given the background's state and any truth at its
// start: for the first, see [Experiment.Start]. It draws a twin's values, and leaves out the rows
// that are rejected or withheld. An ensemble needs its members for every window but the first.
func (e *Experiment) Window(ctx context.Context, k int, background, truth []float64, members ...[]float64) (*Window, error) {
	return e.window(ctx, k, background, truth, nil, members)
}

// window takes the covariance of the options from the estimates of an earlier cycle, if any.
func (e *Experiment) window(ctx context.Context, k int, background, truth []float64, earlier *Estimates, members [][]float64) (*Window, error) {
	w, err := e.newWindow(truth, func(*Group) int { return k })
	if err == nil {
		w.options = e.prior(background, earlier)
		if e.Cycles != nil {
			w.first = k * e.Cycles.Advance
		}
		err = w.draw(ctx, k)
	}
	if err == nil {
		err = w.takeMembers(ctx, k, background, members)
	}
	if err == nil {
		err = w.control(ctx, background)
	}
	if err == nil {
		err = w.checkBuddies(ctx, background)
	}
	if err == nil {
		err = w.complete(ctx, background)
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Specimen returns a window in which every operator and covariance of a cycled experiment
// can be tested: it has the first rows of each group, whichever cycle those are in. It is not
// for solving, since it has no drawn values and no quality control.
func (e *Experiment) Specimen(ctx context.Context) (*Window, error) {
	background, truth := e.Start()
	w, err := e.newWindow(truth, (*Group).firstCycle)
	if err == nil {
		err = w.complete(ctx, background)
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Model returns the experiment's dynamics, as they run from the window's start.
func (w *Window) Model() operators.Map { return clock.From(w.Experiment.Dynamics(), w.first) }

// nature is Model for a twin's truth.
func (w *Window) nature() operators.Map { return clock.From(w.Experiment.Twin.Model, w.first) }

// Release passes the window's operators on to the next that is made, which is then
// spared building them. The window must not be solved or scored afterwards.
func (w *Window) Release() {
	if w.workspaces != nil {
		w.Experiment.workspaces.put(w.workspaces)
		w.workspaces = nil
	}
}

// KeepOnlyOwnRows frees the groups' rows as they were read, which in a large run take more memory than
// many states. The groups get the window's rows instead, so no other window may be made afterwards.
// It is for an experiment without cycles.
func (w *Window) KeepOnlyOwnRows() {
	for _, s := range w.Groups {
		s.Group.Rows = s.Rows
	}
}

// newWindow takes the rows of each group from the cycle given.
func (e *Experiment) newWindow(truth []float64, cycleOf func(*Group) int) (*Window, error) {
	w := &Window{Experiment: e, Truth: truth, Settings: e.Settings, options: e.Estimation, workspaces: e.workspaces.take(len(e.Groups))}
	for k, g := range e.Groups {
		s := &Share{Group: g, workspace: &w.workspaces[k]}
		if e.Cycles == nil || g.Drawn {
			s.Rows = memory.Make[Row](len(g.Rows))
			copy(s.Rows, g.Rows)
		} else {
			s.indices, s.offset = g.shares[cycleOf(g)], cycleOf(g)*e.Cycles.Advance
			for _, i := range s.indices {
				s.Rows = append(s.Rows, g.Rows[i])
			}
		}
		var err error
		if s.candidates, err = s.findTerms(); err != nil {
			return nil, err
		}
		w.Groups = append(w.Groups, s)
	}
	w.number(candidateTerms)
	return w, nil
}

// complete assembles the problem that is to be solved, from the rows that are still in.
func (w *Window) complete(ctx context.Context, background []float64) (err error) {
	e := w.Experiment
	var weighed []term
	for _, s := range w.Groups {
		if s.terms, err = s.findTerms(); err != nil {
			return err
		}
		for _, t := range s.terms {
			if err := t.weigh(ctx, s.Group, weighed); err != nil {
				return err
			}
			weighed = append(weighed, t)
		}
		s.workspace.retain(slices.Concat(s.candidates, s.terms))
	}
	w.number(usedTerms)
	if w.Problem, err = w.assemble(ctx, w.dynamics(background), usedTerms); err != nil {
		return err
	}
	if e.Initial != nil {
		w.Start = resize(append(slices.Clip(e.Initial), w.options.Mean...), unknowns(w.Problem, e.Size))
	}
	w.chooseSignalSamples()
	return nil
}

// chooseSignalSamples leaves large problems alone, since each sample is one low-accuracy solve.
func (w *Window) chooseSignalSamples() {
	const samples, mostUnknowns, mostRows = 20, 50_000, 5_000
	rows := 0
	for _, t := range w.Problem.Terms {
		rows += len(t.Values)
	}
	if e := w.Experiment; e.AutoSignal && unknowns(w.Problem, e.Size) <= mostUnknowns && rows <= mostRows {
		w.Settings.SignalSamples = samples
	}
}

// Warnings returns those of the window's groups.
func (w *Window) Warnings() (all []string) {
	for _, s := range w.Groups {
		if s.Warning != "" {
			all = append(all, s.Warning)
		}
	}
	return all
}

// givenStart returns the start as the user gave it.
func (w *Window) givenStart() []float64 {
	if w.Start != nil {
		return w.Start
	}
	return w.Problem.Background.State
}

// StartInBounds returns the nearest point to the start at which operators may be evaluated.
// The caller must not change it.
func (w *Window) StartInBounds() []float64 { return w.Experiment.within(w.givenStart()) }
