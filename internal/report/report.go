// Package report presents a finished run: as result files, and as a summary.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/checkpoint"
	"github.com/trustvar/trustvar/internal/dataio"
	"github.com/trustvar/trustvar/internal/output"
	"github.com/trustvar/trustvar/internal/runfile"
	"github.com/trustvar/trustvar/trustregion"
)

// version is that of the result files. Adding a field or a column keeps it.
const version = 1

const (
	solutionFile     = "solution.npy"
	observationsFile = "observations.csv"
	analysisFile     = "analysis.nc"
	resultFile       = "result.json"
)

// Report is a run and what came of it.
type Report struct {
	run      *runfile.Run
	result   trustregion.Result
	document document
}

// Names returns the files that the report of a run consists of. The one that
// describes the others comes last.
func Names(run *runfile.Run) []string {
	if run.Grid == nil {
		return []string{solutionFile, observationsFile, resultFile}
	}
	return AllNames()
}

// AllNames returns every file that a report may have.
func AllNames() []string {
	return []string{solutionFile, observationsFile, analysisFile, resultFile}
}

// New returns the report of a result that has a point. failure is the error that
// ended the run, if one did.
func New(run *runfile.Run, r trustregion.Result, failure error, elapsed time.Duration) *Report {
	d := document{
		Version: version, Status: r.Status.String(), Converged: r.Status == trustregion.Converged,
		Cost: number(r.Cost), InitialCost: number(r.InitialCost), CostError: number(r.CostError),
		RemainingDecrease: number(r.Remaining), BoundsEstimated: r.Estimated,
		Counts: newCounts(r.Counts), Seconds: elapsed.Seconds(),
		Warnings: append([]string{}, run.Warnings...), Files: Names(run), History: []iteration{},
	}
	d.Counts.PluginRestarts = run.PluginRestarts()
	if failure != nil {
		d.Error = failure.Error()
	}
	if r.StartMoved > 1e-6 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("initial: the start was moved by %.2g of its distance from the background, "+
			"because the background's covariance has next to no variance in that direction", r.StartMoved))
	}
	if b := run.Problem.Background; b != nil {
		d.Background = &costs{number(r.Background.Cost), number(r.Background.InitialCost)}
	}
	if run.Truth != nil {
		d.Twin = &twin{AnalysisRMSE: number(rmse(r.X, run.Truth))}
		if b := run.Problem.Background; b != nil {
			background := number(rmse(b.State, run.Truth))
			d.Twin.BackgroundRMSE = &background
		}
	}
	for _, g := range run.Groups {
		d.Observations = append(d.Observations, newGroup(g, r))
	}
	for i, it := range r.History {
		d.History = append(d.History, newIteration(i+1, it))
	}
	report := &Report{run: run, result: r, document: d}
	report.addFit()
	report.addDiagnostics()
	return report
}

// Resumed records that the run went on from a checkpoint.
func (r *Report) Resumed(from checkpoint.Header) {
	r.document.ResumedAt = &from.Iterations
	r.document.Counts.PluginRestarts += from.PluginRestarts
}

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

func rmse(x, truth []float64) float64 {
	return floats.Distance(x, truth, 2) / math.Sqrt(float64(len(x)))
}

// Write puts the result files in dir, each whole or not at all.
func (r *Report) Write(dir string) error {
	writers := map[string]func(io.Writer) error{
		solutionFile:     func(w io.Writer) error { return dataio.WriteNPY(w, []int{len(r.result.X)}, r.result.X) },
		observationsFile: r.writeObservations,
		analysisFile:     r.writeAnalysis,
		resultFile:       r.WriteJSON,
	}
	var files []output.File
	for _, name := range r.document.Files {
		files = append(files, output.File{Name: name, Write: writers[name]})
	}
	stale := r.staleAnalysis(dir)
	if err := output.Write(dir, files...); err != nil || !stale {
		return err
	}
	return os.Remove(filepath.Join(dir, analysisFile))
}

// staleAnalysis reports whether dir has an earlier run's analysis, which would
// pass for this one's. A file that no earlier result lists is not ours.
func (r *Report) staleAnalysis(dir string) bool {
	var earlier struct{ Files []string }
	text, err := os.ReadFile(filepath.Join(dir, resultFile))
	if r.run.Grid != nil || err != nil || json.Unmarshal(text, &earlier) != nil || !slices.Contains(earlier.Files, analysisFile) {
		return false
	}
	path := filepath.Join(dir, analysisFile)
	_, err = os.Stat(path)
	return err == nil && !output.IsInput(path, r.run.Inputs)
}
