package runfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// slack is how far a time may be past a window's edge by rounding alone, in seconds.
const slack = 1e-3

// setClock places the run in time, once the background has settled the calendar.
func (r *groupReader) setClock() (err error) {
	s := r.spec
	if s.Time == nil {
		return nil
	}
	c := &experiment.Clock{Calendar: r.arrays.calendar, Step: s.StepLength}
	if c.Analysis, err = s.Time.At(c.Calendar); err != nil {
		return err
	}
	c.Start, err = s.BackgroundTime(c.Calendar)
	r.clock = c
	return err
}

// readTimes reads the time of each row. With a model the times become steps, and without
// one they go to the operator, which compares each row with the background of its own time.
func (r *groupReader) readTimes(g *group) (err error) {
	s := g.Time
	if s == nil {
		return nil
	}
	var stamps []stamp
	g.times = &vector{Vector: spec.Vector{Place: s.Place}}
	for _, instant := range s.Instants {
		t, err := instant.In(r.arrays.calendar)
		if err != nil {
			return err
		}
		stamps = append(stamps, stamp{time: t})
	}
	if s.Sources != nil {
		t, err := r.arrays.tableFor(s.Place, s.Sources[0])
		if err != nil {
			return err
		}
		if stamps, err = t.readTimes(s); err != nil {
			return s.Wrap(err)
		}
		g.times.places = t.places()
	}
	data := make([]float64, len(stamps))
	g.timeFaults = map[int]error{}
	for i, stamp := range stamps {
		if data[i] = stamp.time; stamp.fault != nil {
			g.timeFaults[i] = stamp.fault
		}
	}
	if g.times.Number = data[0]; len(data) > 1 || g.timeFaults[0] != nil {
		g.times.Array = dataio.Array{Shape: []int{len(data)}, Data: data}
	}
	if s.Sources != nil {
		r.arrays.ledger.noteData(s.Place, s.Sources[0], func(d *fingerprint.Digest) { d.Floats(data) })
	}
	if r.clock != nil && r.spec.Model == nil {
		g.operator.time = g.times.numbers()
	}
	return g.times.fixes(g.rows)
}

// schedule returns the step of row i, or why its time leaves it out.
func (r *groupReader) schedule(g *group, i int) (step int, leftOut string, err error) {
	t, fault := g.times.at(i), g.timeFaults[i]
	switch {
	case fault != nil && !errors.Is(fault, errNoSuchDay):
		return 0, "", g.times.errorAt(i, "%w", fault)
	case r.clock == nil: // the time is only a label
		return 0, "", nil
	case errors.Is(fault, errNoSuchDay):
		return 0, errNoSuchDay.Error(), nil
	case math.IsNaN(t):
		return 0, "missing time", nil
	}
	steps, inside := r.stepAt(t)
	switch c := r.spec.Cycle; {
	case !inside, steps > spec.MaxStep && c != nil && c.Count > 0:
		return 0, experiment.OutsideWindow, nil
	case steps > spec.MaxStep:
		return 0, "", g.times.errorAt(i, "%s is %.3g steps after the start, and the limit is %d; check time.analysis and model.step_length, or give time.window or cycle.count",
			r.clock.Calendar.Format(t), steps, spec.MaxStep)
	}
	return int(steps), "", nil
}

// timeHints says when the rows are, if any is outside the window.
func (r *groupReader) timeHints(g *group) []string {
	if !slices.ContainsFunc(g.table, func(row experiment.Row) bool { return row.LeftOut == experiment.OutsideWindow }) {
		return nil
	}
	times, format := slices.DeleteFunc(g.times.first(g.rows.n), math.IsNaN), r.clock.Calendar.Format
	return []string{fmt.Sprintf("their times are from %s to %s, and time.analysis is %s", format(slices.Min(times)), format(slices.Max(times)), format(r.clock.Analysis))}
}

// stepAt returns the nearest step to a time, the earlier of two, and whether the time is in a window.
// In cycled 3D-Var the only steps that count are those of the analyses.
func (r *groupReader) stepAt(t float64) (step float64, inside bool) {
	clock, cycle, half := r.clock, r.spec.Cycle, r.spec.Time.Window/2
	nearest := func(length float64) float64 { return max(math.Ceil((t-clock.Start)/length-0.5-1e-9), 0) }
	switch {
	case r.spec.Model == nil:
		return 0, half == 0 || math.Abs(t-clock.Analysis) <= half+slack
	case cycle != nil && cycle.Window == 0:
		interval := float64(cycle.Advance) * clock.Step
		if half == 0 {
			half = interval / 2
		}
		k := nearest(interval)
		return k * float64(cycle.Advance), math.Abs(t-clock.Start-k*interval) <= half+slack
	}
	return nearest(clock.Step), t >= clock.Start-slack && (cycle != nil || half == 0 || t <= clock.Analysis+half+slack)
}
