// Package report presents a finished run: as result files, and as a summary.
package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/trustregion"
)

// version is that of the result files. Adding a field or a column keeps it.
const version = 1

const (
	solutionFile     = "solution.npy"
	observationsFile = "observations.csv"
	analysisFile     = "analysis.nc"
	errorsFile       = "model_errors.npy"
	trajectoryFile   = "trajectory.npy"
	cyclesFile       = "cycles.csv"
	analysesFile     = "analyses.npy"
	pageFile         = "report.html"
	resultFile       = "result.json"
)

// Report is a run and what came of it.
type Report struct {
	run      *runfile.Run
	result   Outcome
	series   *Series // nil unless the run is cycled
	document document
}

// Names returns the files that the report of a run consists of. The one that
// describes the others comes last.
func Names(run *runfile.Run) []string {
	cycled := run.Cycles != nil
	weak := run.ModelError != nil && !cycled
	absent := map[string]bool{analysisFile: run.Grid == nil, errorsFile: !weak, trajectoryFile: !weak, cyclesFile: !cycled, analysesFile: !cycled}
	return slices.DeleteFunc(AllNames(), func(name string) bool { return absent[name] })
}

// AllNames returns every file that a report may have.
func AllNames() []string {
	return []string{solutionFile, errorsFile, trajectoryFile, analysesFile, cyclesFile, observationsFile, analysisFile, pageFile, resultFile}
}

// Outcome is a result that has a point, and what else is known of the run.
type Outcome struct {
	trustregion.Result
	Failure  error // that ended the run, if one did
	Elapsed  time.Duration
	Products *page.Recorder

	End *runfile.Errors // against the truth, at the window's end; may be nil

	// Under a weak constraint: the part of the background's cost that is the model errors',
	// or NaN, and the state at every step, or nil.
	Jq         float64
	Trajectory []float64
}

// New returns the report of a single analysis or fit.
func New(run *runfile.Run, o Outcome) *Report {
	r := o.Result
	d := document{
		Version: version, Status: r.Status.String(), Converged: r.Status == trustregion.Converged,
		Cost: number(r.Cost), InitialCost: number(r.InitialCost), CostError: number(r.CostError),
		RemainingDecrease: number(r.Remaining), BoundsEstimated: r.Estimated,
		Counts: newCounts(r.Counts), Seconds: o.Elapsed.Seconds(),
		Warnings: append([]string{}, run.Warnings...), Files: Names(run), History: []iteration{},
	}
	d.Counts.PluginRestarts = run.PluginRestarts()
	if o.Failure != nil {
		d.Error = o.Failure.Error()
	}
	if r.StartMoved > 1e-6 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("initial: the start was moved by %.2g of its distance from the background, "+
			"because the background's covariance has next to no variance in that direction", r.StartMoved))
	}
	if b := run.Problem.Background; b != nil {
		d.Background = &costs{number(r.Background.Cost), number(r.Background.InitialCost)}
	}
	if run.ModelError != nil && math.IsNaN(o.Jq) {
		d.Warnings = append(d.Warnings, "Jq could not be told from Jb, so the background's cost includes that of the model's errors")
	} else if run.ModelError != nil {
		d.Background.Cost, d.ModelError = max(d.Background.Cost-number(o.Jq), 0), &costs{Cost: number(o.Jq)}
	}
	if o.Trajectory == nil {
		d.Files = slices.DeleteFunc(d.Files, func(name string) bool { return name == trajectoryFile })
	}
	if run.Truth != nil {
		d.Twin = &twin{AnalysisRMSE: number(runfile.RMSE(r.X[:run.Size], run.Truth))}
		if o.End != nil {
			d.Twin.End = &twin{BackgroundRMSE: new(number(o.End.Background)), AnalysisRMSE: number(o.End.Analysis)}
		}
		if b := run.Problem.Background; b != nil {
			background := number(runfile.RMSE(b.State[:run.Size], run.Truth))
			d.Twin.BackgroundRMSE = &background
		}
	}
	for _, g := range run.Groups {
		d.Observations = append(d.Observations, newGroup(g, r))
	}
	for i, it := range r.History {
		d.History = append(d.History, newIteration(i+1, it))
	}
	report := &Report{run: run, result: o, document: d}
	report.addFit()
	report.addDiagnostics()
	return report
}

// Resumed records that the run went on from a checkpoint.
func (r *Report) Resumed(from checkpoint.Header) {
	r.document.ResumedAt = &from.Iterations
	r.document.Counts.PluginRestarts += from.PluginRestarts
}

// Status returns why the run ended.
func (r *Report) Status() trustregion.Status { return r.result.Status }

// Warnings returns those of the run file, and then those of the run.
func (r *Report) Warnings() []string { return r.document.Warnings }

// departures returns those of a group's used rows, before and after.
func departures(g runfile.Group, r trustregion.Result) (before, after []float64) {
	for _, i := range g.Terms {
		before, after = append(before, r.Terms[i].InitialDepartures...), append(after, r.Terms[i].Departures...)
	}
	return before, after
}

func newGroup(g runfile.Group, r trustregion.Result) group {
	before, after := departures(g, r)
	out := group{
		Name: g.Name, Used: len(after), Read: len(g.Rows), LeftOut: map[string]int{},
		Before: newSpread(before), After: newSpread(after),
	}
	for _, i := range g.Terms {
		out.Cost += number(r.Terms[i].Cost)
		out.InitialCost += number(r.Terms[i].InitialCost)
	}
	for _, row := range g.Rows {
		if row.LeftOut != "" {
			out.LeftOut[row.LeftOut]++
		}
	}
	return out
}

func newSpread(x []float64) spread {
	mean, sd := stat.PopMeanStdDev(x, nil)
	return spread{Mean: number(mean), RMS: number(rms(x)), SD: number(sd), Largest: number(floats.Norm(x, math.Inf(1)))}
}

func rms(x []float64) float64 {
	return floats.Norm(x, 2) / math.Sqrt(float64(len(x)))
}

// Write puts the result files in dir, each whole or not at all.
func (r *Report) Write(dir string) error {
	n, x := r.run.Size, r.result.X
	states := func(data []float64) func(io.Writer) error {
		return func(w io.Writer) error { return dataio.WriteNPY(w, []int{len(data) / n, n}, data) }
	}
	writers := map[string]func(io.Writer) error{
		solutionFile:     func(w io.Writer) error { return dataio.WriteNPY(w, []int{n}, x[:n]) },
		errorsFile:       states(x[n:]),
		trajectoryFile:   states(r.result.Trajectory),
		analysesFile:     r.writeAnalyses,
		cyclesFile:       r.writeCycles,
		observationsFile: r.writeObservations,
		analysisFile:     r.writeAnalysis,
		pageFile:         r.writePage,
		resultFile:       r.WriteJSON,
	}
	var files []output.File
	for _, name := range r.document.Files {
		files = append(files, output.File{Name: name, Write: writers[name]})
	}
	stale := r.stale(dir)
	if err := output.Write(dir, files...); err != nil {
		return err
	}
	var errs []error
	for _, path := range stale {
		errs = append(errs, os.Remove(path))
	}
	return errors.Join(errs...)
}

// stale returns the files of an earlier run in dir that would pass for this one's.
// A file that no earlier result lists is not ours.
func (r *Report) stale(dir string) (paths []string) {
	var earlier struct{ Files []string }
	text, err := os.ReadFile(filepath.Join(dir, resultFile))
	if err != nil || json.Unmarshal(text, &earlier) != nil {
		return nil
	}
	for _, name := range AllNames() {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); err == nil && slices.Contains(earlier.Files, name) &&
			!slices.Contains(r.document.Files, name) && !output.IsInput(path, r.run.Inputs) {
			paths = append(paths, path)
		}
	}
	return paths
}
