// Package report presents a finished run: as result files, and as a summary.
package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/trustregion"
)

// version is that of the result files. Adding a field or a column keeps it.
const version = 1

// Report is an outcome, ready to be written.
type Report struct {
	run      *experiment.Experiment
	result   *experiment.Outcome
	solve    Solve
	fit      parameters
	view     view
	document document
}

// Solve is what the page needs of a minimisation that the outcome lacks. With cycles it is the last cycle's.
type Solve struct {
	InitialCost float64
	Products    *page.Recorder
}

// New returns the report of an outcome.
func New(o *experiment.Outcome, solve Solve) *Report {
	d := document{
		Version: version, Status: o.Status.String(), Converged: o.Status == trustregion.Converged,
		Cost: number(o.Cost), InitialCost: number(o.InitialCost), CostError: number(o.CostError),
		RemainingDecrease: number(o.Remaining), BoundsEstimated: o.Estimated,
		Counts: newCounts(o.Counts), Seconds: o.Elapsed.Seconds(), Twin: newTwin(o),
		Warnings: append(append([]string{}, o.Warnings...), memory.Forgone()...), Files: Names(o.Experiment), History: []iteration{},
	}
	d.Counts.PluginRestarts, d.System = o.PluginRestarts, newSystem(o.Experiment)
	if runs, matters := o.Experiment.Meter.Runs(); matters {
		d.Counts.ModelRuns = runs
	}
	if o.Space != trustregion.AutoSpace {
		d.Space = o.Space.String()
	}
	if o.Failure != nil {
		d.Error = o.Failure.Error()
	}
	if o.Trajectory == nil {
		d.Files = slices.DeleteFunc(d.Files, func(name string) bool { return name == trajectoryFile })
	}
	for _, g := range o.Groups {
		d.Observations = append(d.Observations, newGroup(g))
	}
	for i, it := range o.History {
		d.History = append(d.History, newIteration(i+1, it))
	}
	v := newView(o)
	r := &Report{run: o.Experiment, result: o, solve: solve, fit: v.fit, view: v, document: d}
	r.addPriors()
	r.addFit()
	r.addDiagnostics()
	r.addPosterior()
	addEnsemble(r)
	if o.Series != nil {
		r.addCycles()
	} else {
		r.document.ResumedAt = o.ResumedAt
	}
	return r
}

// addPriors adds the costs of the background and of the model's errors.
func (r *Report) addPriors() {
	d, o := &r.document, r.result
	if o.StartMoved > 1e-6 {
		r.warn("initial: the start was moved by %.2g of its distance from the background, "+
			"because the background's covariance has next to no variance in that direction", o.StartMoved)
	}
	if o.Prior != nil {
		d.Background = &costs{number(o.Background.Cost), number(o.Background.InitialCost)}
	}
	if r.run.ModelError != nil && math.IsNaN(o.Jq) {
		r.warn("Jq could not be told from Jb, so the background's cost includes that of the model's errors")
	} else if r.run.ModelError != nil {
		d.Background.Cost, d.ModelError = max(d.Background.Cost-number(o.Jq), 0), &costs{Cost: number(o.Jq)}
	}
}

// newTwin returns nil unless there is a truth.
func newTwin(o *experiment.Outcome) *twin {
	both := func(e experiment.Errors) *twin {
		return &twin{BackgroundRMSE: new(number(e.Background)), AnalysisRMSE: number(e.Analysis)}
	}
	switch {
	case o.Truth == nil:
		return nil
	case o.Series != nil:
		return both(o.Series.MeanErrors())
	}
	t := &twin{AnalysisRMSE: number(experiment.RMSE(o.X[:len(o.Truth)], o.Truth))}
	if o.End != nil {
		t.End = both(*o.End)
	}
	if o.Prior != nil {
		t.BackgroundRMSE = new(number(experiment.RMSE(o.Prior, o.Truth)))
	}
	return t
}

// Outcome returns the outcome that is reported.
func (r *Report) Outcome() *experiment.Outcome { return r.result }

// Status returns why the run ended.
func (r *Report) Status() trustregion.Status { return r.result.Status }

// Warnings returns the warnings about the run file, and then those about the run.
func (r *Report) Warnings() []string { return r.document.Warnings }

func newGroup(g experiment.GroupOutcome) group {
	used := g.Departures("")
	out := group{
		Name: g.Group.Name, Used: len(used), Read: len(g.Rows), LeftOut: map[string]int{},
		costs: costs{number(g.Cost), number(g.InitialCost)},
	}
	out.Before, out.After = spreads(used)
	for _, row := range g.Rows {
		if row.LeftOut != "" {
			out.LeftOut[row.LeftOut]++
		}
	}
	return out
}

// spreads returns the statistics of the departures from the background, and from the analysis.
func spreads(departures []assimilation.Departure) (before, after spread) {
	b, a := make([]float64, len(departures)), make([]float64, len(departures))
	for i, d := range departures {
		b[i], a[i] = d.Before, d.After
	}
	return newSpread(b), newSpread(a)
}

func newSpread(x []float64) spread {
	mean, sd := stat.PopMeanStdDev(x, nil)
	return spread{Mean: number(mean), RMS: number(rms(x)), SD: number(sd), Largest: number(floats.Norm(x, math.Inf(1)))}
}

func rms(x []float64) float64 {
	return floats.Norm(x, 2) / math.Sqrt(float64(len(x)))
}
