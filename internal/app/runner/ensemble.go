package runner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/report"
)

// smooth makes a single analysis with an ensemble, which has too few steps to need a checkpoint.
func (j Job) smooth(ctx context.Context, reached func(x []float64)) (*report.Report, error) {
	if j.Resume {
		j.Warn("a single analysis with an ensemble keeps no checkpoint, so the run starts afresh")
	}
	settings := j.Window.Settings
	settings.Observer = j.Display.Observer()
	defer j.Display.Clear() // after a panic too
	result, failure := j.Window.Solve(ctx, settings)
	if j.Display.Finish(result); failure != nil {
		failure = explain(ctx, j.Window, failure, result.X != nil, false)
	}
	if result.X == nil || failure != nil && ctx.Err() == nil && BadInput(failure) {
		return nil, failure
	}
	reached(result.X)
	r := report.New(j.outcome(ctx, result, failure, nil), report.Solve{InitialCost: result.InitialCost, Products: &page.Recorder{}})
	err := j.write(r)
	if j.Warn(r.Warnings()[len(j.Warnings):]...); err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}

// membersInterval is how much work a kill may undo, beyond the cycle that is under way.
const membersInterval = 2 * time.Second

// memberStore keeps the members that a series would go on from.
type memberStore struct {
	pending *checkpoint.Members // newer than those on disk
	written time.Time
}

// note takes the members after each recorded cycle, and writes them if that is due. Those after the
// last cycle are not kept, since a run that resumes does that cycle again.
func (m *memberStore) note(s *series) error {
	if cycle := len(s.done.Cycles); cycle < s.Experiment.Cycles.Count {
		m.pending = &checkpoint.Members{Cycle: cycle, Background: s.done.Background, States: s.done.Members}
	}
	if time.Since(m.written) < membersInterval {
		return nil
	}
	return m.flush(s.journal)
}

func (m *memberStore) flush(journal *checkpoint.Journal) (err error) {
	if m.pending != nil {
		err = journal.WriteMembers(*m.pending)
		m.pending, m.written = nil, time.Now()
	}
	return err
}

// recallMembers reads those of a series that resumes, and returns the cycle that they start.
func (s *series) recallMembers() (cycle int, err error) {
	e := s.Experiment
	m, err := s.journal.ReadMembers()
	switch {
	case err != nil || m.Cycle == 0:
		return 0, err
	case m.Cycle >= e.Cycles.Count:
		return 0, fmt.Errorf("the members in %s are those after cycle %d, and this run would end there; raise cycle.count", s.Dir, m.Cycle)
	case len(m.States) != e.Ensemble.Count || slices.ContainsFunc(m.States, func(x []float64) bool { return len(x) != len(s.done.Background) }):
		return 0, fmt.Errorf("%w: the members have other sizes than this run's", checkpoint.ErrChanged)
	}
	s.done.Members = m.States
	return m.Cycle, nil
}
