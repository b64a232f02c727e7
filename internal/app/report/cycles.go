package report

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Series is what came of a cycled run that has finished a cycle or more.
type Series struct {
	Records []*checkpoint.Cycle // without their states, which are in the Journal
	Journal *checkpoint.Journal
	Last    LastCycle

	ResumedAt *int // the cycles that an earlier run had done
	Restarts  int  // of plugins, that no record counts

	Failure     error
	Interrupted bool
	Elapsed     time.Duration
}

// LastCycle is what a report shows of the last cycle alone.
type LastCycle struct {
	trustregion.Result
	Problem  trustregion.Problem
	Truth    []float64
	Products *page.Recorder
}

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

// OfSeries returns the report of a cycled run. Its costs, counts and observations are
// those of all the cycles together, and its solution and history are the last one's.
func OfSeries(run *runfile.Run, s Series) *Report {
	plan, whole := run.Cycles, *run
	o := Outcome{Failure: s.Failure, Elapsed: s.Elapsed, Products: s.Last.Products}
	o.Result = trustregion.Result{Status: trustregion.Converged, X: s.Last.X, History: s.Last.History, Remaining: math.Inf(1)}
	whole.Problem, whole.Truth = s.Last.Problem, s.Last.Truth
	whole.Groups, o.Terms = plan.Gather(s.Records)
	c := &cycles{
		Requested: plan.Count, Completed: len(s.Records), Statuses: map[string]int{},
		Window: plan.Window, Advance: plan.Advance, BurnIn: plan.BurnIn, ResumedAt: s.ResumedAt,
	}
	for _, record := range s.Records {
		o.add(record)
		s.Restarts += record.PluginRestarts
		if c.Statuses[record.Status]++; record.Used() == 0 {
			c.Unobserved++
		}
	}
	c.NotConverged = c.Completed - c.Statuses[trustregion.Converged.String()]
	o.Status = s.status(c)

	r := New(&whole, o)
	r.series, r.document.Cycles, r.document.Counts.PluginRestarts = &s, c, s.Restarts
	for _, g := range r.document.Observations {
		if g.Used == 0 {
			r.warn("group %q: none of its %d rows was used in any cycle; observations.csv says why", g.Name, g.Read)
		}
	}
	if whole.Truth != nil {
		background, analysis := s.errors()
		skip := min(c.BurnIn, c.Completed)
		r.document.Twin = &twin{BackgroundRMSE: new(number(stat.Mean(background[skip:], nil))), AnalysisRMSE: number(stat.Mean(analysis[skip:], nil))}
	}
	return r
}

func (o *Outcome) add(c *checkpoint.Cycle) {
	o.Cost, o.InitialCost, o.CostError = o.Cost+c.Cost, o.InitialCost+c.InitialCost, o.CostError+c.CostError
	o.Background.Cost, o.Jq, o.Estimated = o.Background.Cost+c.Prior, o.Jq+c.Jq, o.Estimated || c.Estimated
	n := &o.Counts
	n.Iterations, n.CGIterations, n.Evaluations = n.Iterations+c.Iterations, n.CGIterations+c.CGIterations, n.Evaluations+c.Evaluations
	n.Cost = n.Cost.Add(operators.Cost{Products: c.Products, Inner: c.Inner, Single: c.Single, Half: c.Half})
}

// status is why the series stopped short, or else why most of its unconverged cycles did.
func (s Series) status(c *cycles) trustregion.Status {
	switch {
	case s.Interrupted:
		return trustregion.Interrupted
	case s.Failure != nil:
		return trustregion.Failed
	case c.Completed < c.Requested:
		return trustregion.TimeLimit
	case c.NotConverged == 0:
		return trustregion.Converged
	}
	commonest := trustregion.IterationLimit
	for _, status := range []trustregion.Status{trustregion.AccuracyLimit, trustregion.Stalled} {
		if c.Statuses[status.String()] > c.Statuses[commonest.String()] {
			commonest = status
		}
	}
	return commonest
}

func (s Series) errors() (background, analysis []float64) {
	for _, c := range s.Records {
		background, analysis = append(background, c.BackgroundRMSE), append(analysis, c.AnalysisRMSE)
	}
	return background, analysis
}

// writeCycles writes one line for each cycle.
func (r *Report) writeCycles(w io.Writer) error {
	out, plan, whole := csv.NewWriter(w), r.run.Cycles, strconv.Itoa
	_ = out.Write([]string{ // a fault stays until Error is called
		"version", "cycle", "start_step", "end_step", "status", "used", "initial_cost", "cost", "jb", "jq",
		"iterations", "cg_iterations", "covariance_products", "background_rmse", "analysis_rmse",
	})
	for k, c := range r.series.Records {
		_ = out.Write([]string{
			whole(version), whole(k + 1), whole(k * plan.Advance), whole(k*plan.Advance + plan.Window), c.Status, whole(c.Used()),
			cell(c.InitialCost), cell(c.Cost), cell(max(c.Prior-c.Jq, 0)), cell(c.Jq),
			whole(c.Iterations), whole(c.CGIterations), whole(c.Inner), cell(c.BackgroundRMSE), cell(c.AnalysisRMSE),
		})
	}
	out.Flush()
	return out.Error()
}

// writeAnalyses copies the analyses from the journal one by one, since together they may not fit in memory.
func (r *Report) writeAnalyses(w io.Writer) error {
	const headerLength = 128 - 10 // what follows the magic, the version and this number
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", len(r.series.Records), r.run.Size)
	_, err := fmt.Fprintf(w, "\x93NUMPY\x01\x00%c\x00%-*s\n", headerLength, headerLength-1, header)
	for k := 0; k < len(r.series.Records) && err == nil; k++ {
		var c *checkpoint.Cycle
		if c, err = r.series.Journal.Read(k); err == nil {
			err = binary.Write(w, binary.LittleEndian, c.End)
		}
	}
	return err
}

// headline says how far a series got, and how many of its cycles did not converge.
func (c *cycles) headline(status trustregion.Status, seconds float64) string {
	if status == trustregion.Converged {
		return fmt.Sprintf("Converged in every one of %s, in %.2f s.", message.Plural(c.Completed, "cycle"), seconds)
	}
	if c.Completed < c.Requested {
		return fmt.Sprintf("Not converged after %d of %s in %.2f s: %s\nThe results are those of the cycles completed, of which %d did not converge.",
			c.Completed, message.Plural(c.Requested, "cycle"), seconds, reasons[status], c.NotConverged)
	}
	why := reasons[status]
	if status == trustregion.IterationLimit {
		why = "the limit was reached. Raise solver.max_iterations or solver.tolerance."
	}
	return fmt.Sprintf("Not converged in %d of %s, in %.2f s: %s\nEach went on from the best point found; %s says which.",
		c.NotConverged, message.Plural(c.Completed, "cycle"), seconds, why, cyclesFile)
}

func (c *cycles) writeSummary(w io.Writer) {
	fmt.Fprintf(w, "Cycles:      windows of %s, advancing by %d; the costs and counts are sums over them", message.Plural(c.Window, "step"), c.Advance)
	if c.Unobserved > 0 {
		fmt.Fprintf(w, "; %d had no observations, and only forecast", c.Unobserved)
	}
	fmt.Fprintln(w)
	if c.ResumedAt != nil {
		fmt.Fprintf(w, "Resumed:     after %s, which the counts include and the time does not\n", message.Plural(*c.ResumedAt, "cycle"))
	}
}

// scored says what the errors against the truth are of.
func (c *cycles) scored() string {
	if c.BurnIn >= c.Completed {
		return "unknown, since no cycle is past the burn-in"
	}
	return fmt.Sprintf("at the window's end, as a mean over cycles %d to %d", c.BurnIn+1, c.Completed)
}
