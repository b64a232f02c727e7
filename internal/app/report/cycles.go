package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"

	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

type cycles struct {
	Requested    int            `json:"requested"`
	Completed    int            `json:"completed"`
	NotConverged int            `json:"not_converged"`
	Statuses     map[string]int `json:"statuses"`
	Unobserved   int            `json:"without_observations"`
	Window       int            `json:"window"`
	Advance      int            `json:"advance"`
	BurnIn       int            `json:"burn_in"`
	ResumedAt    *int           `json:"resumed_at,omitempty"`
}

// addCycles says how the series went.
func (r *Report) addCycles() {
	plan, s := r.run.Cycles, r.result.Series
	c := &cycles{
		Requested: plan.Count, Completed: len(s.Cycles), Statuses: s.Statuses(),
		Window: plan.Window, Advance: plan.Advance, BurnIn: plan.BurnIn, ResumedAt: r.result.ResumedAt,
	}
	c.NotConverged = c.Completed - c.Statuses[trustregion.Converged.String()]
	for _, cycle := range s.Cycles {
		if cycle.Used() == 0 {
			c.Unobserved++
		}
	}
	r.document.Cycles = c
	for _, g := range r.document.Observations {
		if g.Used == 0 {
			r.warn("group %q: none of its %d rows was used in any cycle; observations.csv says why", g.Name, g.Read)
		}
	}
}

// writeCycles writes one line for each cycle.
func (r *Report) writeCycles(w io.Writer) error {
	out, plan, whole := csv.NewWriter(w), r.run.Cycles, strconv.Itoa
	header := []string{
		"version", "cycle", "start_step", "end_step", "status", "used", "initial_cost", "cost", "jb", "jq",
		"iterations", "cg_iterations", "covariance_products", "background_rmse", "analysis_rmse",
	}
	if r.run.Ensemble != nil {
		header = append(header, "analysis_spread")
	}
	clock := r.run.Clock
	if clock != nil {
		header = append(header, "start_time", "end_time")
	}
	_ = out.Write(append(header, optionColumns(r.run)...)) // a fault stays until Error is called
	for k, c := range r.result.Series.Cycles {
		line := []string{
			whole(version), whole(k + 1), whole(k * plan.Advance), whole(k*plan.Advance + plan.Window), c.Status, whole(c.Used()),
			cell(c.InitialCost), cell(c.Cost), cell(max(c.Prior-c.Jq, 0)), cell(c.Jq),
			whole(c.Counts.Iterations), whole(c.Counts.CGIterations), whole(c.Counts.Cost.Inner), cell(c.Errors.Background), cell(c.Errors.Analysis),
		}
		if r.run.Ensemble != nil {
			line = append(line, cell(c.Spread))
		}
		if clock != nil {
			line = append(line, clock.Calendar.Format(r.run.StepTime(k*plan.Advance)), clock.Calendar.Format(r.run.CycleTime(k)))
		}
		_ = out.Write(append(line, optionCells(r.run, c)...))
	}
	out.Flush()
	return out.Error()
}

func (r *Report) writeAnalyses(w io.Writer) error {
	return writeStates(w, r.run, len(r.result.Series.Cycles), r.result.Series.Analysis)
}

// headline says how far a series got, and how many of its cycles did not converge.
func (c *cycles) headline(status trustregion.Status, why, point string, seconds float64) string {
	if status == trustregion.Converged {
		return fmt.Sprintf("Converged in every one of %s, in %.2f s.", message.Plural(c.Completed, "cycle"), seconds)
	}
	if c.Completed < c.Requested {
		return fmt.Sprintf("Not converged after %d of %s in %.2f s: %s\nThe results are those of the cycles completed, of which %d did not converge.",
			c.Completed, message.Plural(c.Requested, "cycle"), seconds, why, c.NotConverged)
	}
	return fmt.Sprintf("Not converged in %d of %s, in %.2f s: %s\nEach went on from %s; %s says which.",
		c.NotConverged, message.Plural(c.Completed, "cycle"), seconds, why, point, cyclesFile)
}

func (c *cycles) writeSummary(w io.Writer, steps int) {
	fmt.Fprintf(w, "Cycles:      windows of %s, advancing by %d", message.Plural(c.Window, "model step"), c.Advance)
	if c.Unobserved > 0 {
		fmt.Fprintf(w, "; %d had no observations, and only forecast", c.Unobserved)
	}
	fmt.Fprintf(w, "\n%sThey took %s of the solver. The costs and counts are sums over all cycles.\n", indent, message.Plural(steps, "step"))
}

// scored says over which cycles the errors against the truth are averaged.
func (c *cycles) scored() string {
	if c.BurnIn >= c.Completed {
		return "unknown, since no cycle is past the burn-in"
	}
	return fmt.Sprintf("at the window's end, as a mean over cycles %d to %d", c.BurnIn+1, c.Completed)
}
