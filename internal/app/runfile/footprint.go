package runfile

import (
	"fmt"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// What a run holds at its peak, in bytes, with the garbage that Go has yet to collect.
// docs/reference/limits.md has the runs that these are fitted to. A covariance checks its own
// storage, and the solver keeps vectors for reorthogonalisation only if there is room.
const (
	bytesPerUnknown = 300
	bytesPerRow     = 550
	bytesPerKept    = 40  // value of a state that is kept at a later step
	bytesPerError   = 400 // value of one step's model error, with the state at that step
	bytesPerDrawn   = 550 // row that a cycle draws, and keeps for the results
)

// checkLength refuses n values before any is stored, if no problem that has so many
// unknowns or observations could fit.
func checkLength(n int) error {
	return memory.Check(fmt.Sprintf("a problem with %d values", n), bytesPerUnknown*float64(n))
}

// checkFootprint estimates the whole run, as far as the groups' sizes are known.
func (r *groupReader) checkFootprint() error {
	rows, drawn := 0.0, 0.0
	for _, g := range r.all {
		n := float64(max(g.rows.n, 1)) * float64(max(len(g.repeats), 1))
		if rows += n; g.values == nil {
			drawn += n
		}
	}
	n := float64(r.state.size.n)
	bytes := bytesPerUnknown*n + bytesPerRow*rows
	parts := []string{fmt.Sprintf("a state of %d values", r.state.size.n), fmt.Sprintf("%.0f observation(s)", rows)}
	switch observed, last := r.observedSteps(); {
	case r.spec.ModelError != nil:
		bytes += bytesPerError * n * float64(last)
		parts = append(parts, "a weak constraint over "+message.Plural(last, "step"))
	case observed > 0:
		bytes += bytesPerKept * n * float64(observed)
		parts = append(parts, message.Plural(observed, "observed step"))
	}
	if c := r.spec.Cycle; c != nil && drawn > 0 && c.Count > 0 {
		// Beyond that limit more memory would not help, and the experiment says so.
		if drawn *= float64(c.Count); drawn <= experiment.MaxDrawn {
			bytes += bytesPerDrawn * drawn
		}
		parts = append(parts, message.Plural(c.Count, "cycle"))
	}
	return r.spec.Wrap(memory.Check("the problem ("+strings.Join(parts, ", ")+")", bytes))
}

// observedSteps returns how many steps after its start a window observes, and the last.
func (r *groupReader) observedSteps() (count, last int) {
	seen := map[int]bool{}
	c := r.spec.Cycle
	for _, g := range r.all {
		for i := range g.table {
			row := &g.table[i]
			step := row.Step
			if c != nil && g.values != nil {
				_, step = c.Schedule.Place(step)
			} else if c != nil && g.step == nil && g.repeats == nil {
				step = c.Window
			}
			if row.LeftOut == "" && step > 0 {
				seen[step], last = true, max(last, step)
			}
		}
	}
	return len(seen), last
}
