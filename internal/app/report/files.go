package report

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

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

// Names returns the files that the report of a run consists of. The last is result.json, which lists the others.
func Names(run *experiment.Experiment) []string {
	cycled := run.Cycles != nil
	weak := run.ModelError != nil && !cycled
	absent := map[string]bool{analysisFile: run.Mesh == nil, errorsFile: !weak, trajectoryFile: !weak, cyclesFile: !cycled, analysesFile: !cycled}
	absent[membersFile], absent[solutionFile] = run.Ensemble == nil, run.System != nil
	return slices.DeleteFunc(AllNames(), func(name string) bool {
		return absent[name] || slices.Contains(extraFiles, name) && !askedFor(run, name)
	})
}

// AllNames returns every file that a report may have.
func AllNames() []string {
	return slices.Concat([]string{solutionFile, membersFile, errorsFile, trajectoryFile, analysesFile, cyclesFile, observationsFile, analysisFile, pageFile}, extraFiles, []string{resultFile})
}

// resultFiles returns the files that are to go in dir.
func (r *Report) resultFiles(dir string) (files []output.File) {
	n, x := r.run.Size, r.run.WithoutOptions(r.result.X)
	states := func(data []float64) func(io.Writer) error {
		return func(w io.Writer) error {
			return dataio.WriteNPY(w, []int{len(data) / n, r.run.UnmaskedSize()}, r.run.Unmask(data))
		}
	}
	writers := map[string]func(io.Writer) error{
		solutionFile:     func(w io.Writer) error { return dataio.WriteNPY(w, []int{r.run.UnmaskedSize()}, r.run.Unmask(x[:n])) },
		errorsFile:       states(x[n:]),
		trajectoryFile:   states(r.result.Trajectory),
		analysesFile:     r.writeAnalyses,
		membersFile:      func(w io.Writer) error { return writeMembers(w, r.result) },
		cyclesFile:       r.writeCycles,
		observationsFile: r.writeObservations,
		analysisFile:     r.writeAnalysis,
		pageFile:         r.writePage,
		resultFile:       r.WriteJSON,
	}
	r.addExtras(dir, writers)
	for _, name := range r.document.Files {
		files = append(files, output.File{Name: name, Write: writers[name]})
	}
	return files
}

// Write puts the result files in dir, each whole or not at all.
func (r *Report) Write(dir string) error {
	files := r.resultFiles(dir)
	stale := r.stale(dir)
	warnings, err := output.SetAside(dir, r.document.Files)
	r.document.Warnings = append(r.document.Warnings, warnings...)
	if err != nil {
		return err
	}
	if err := output.Write(dir, files...); err != nil {
		return err
	}
	var errs []error
	for _, path := range stale {
		errs = append(errs, os.Remove(path))
	}
	return errors.Join(errs...)
}

// stale returns the files that an earlier run left in dir and this one does not replace. A reader could take them for this run's.
func (r *Report) stale(dir string) (paths []string) {
	for _, name := range output.Ours(dir, AllNames()) {
		if path := filepath.Join(dir, name); !slices.Contains(r.document.Files, name) && !output.IsInput(path, r.run.Inputs) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Files returns what [Report.Write] would put in dir, for a caller that delivers the files
// itself. The page is left out unless it is wanted.
func (r *Report) Files(dir string, page bool) []output.File {
	if !page {
		r.document.Files = slices.DeleteFunc(r.document.Files, func(name string) bool { return name == pageFile })
	}
	return r.resultFiles(dir)
}
