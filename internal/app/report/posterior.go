package report

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	errorFile      = "analysis_error.npy"
	samplesFile    = "samples.npy"
	kernelFile     = "averaging_kernel.npy"
	covarianceFile = "posterior_covariance.npy"
	truthFile      = "truth.npy"
	backgroundFile = "background.npy"
)

// extraFiles are the files of the posterior and of a twin.
var extraFiles = []string{errorFile, samplesFile, kernelFile, covarianceFile, truthFile, backgroundFile}

// posterior is the part of result.json that describes the files of the posterior.
type posterior struct {
	AnalysisError   *analysisError `json:"analysis_error,omitempty"`
	Samples         *samples       `json:"samples,omitempty"`
	AveragingKernel *kernel        `json:"averaging_kernel,omitempty"`
}

type analysisError struct {
	Method   string `json:"method"`
	Accuracy number `json:"accuracy"`
	Probes   int    `json:"probes,omitempty"`
	Analyses int    `json:"analyses,omitempty"`
	Least    number `json:"least"`
	RMS      number `json:"rms"`
	Largest  number `json:"largest"`
}

type samples struct {
	Count       int    `json:"count"`
	Seed        uint64 `json:"seed"`
	Unconverged []int  `json:"not_converged"`
}

type kernel struct {
	DegreesOfFreedom number `json:"degrees_of_freedom"`
}

// array is the content of an .npy file.
type array struct {
	shape []int
	data  []float64
}

func (a array) write(w io.Writer) error { return dataio.WriteNPY(w, a.shape, a.data) }

// addPosterior describes what was found of the posterior.
func (r *Report) addPosterior() {
	p, d := r.result.Posterior, &r.document
	if e := p.Error; e != nil {
		d.AnalysisError = &analysisError{
			Method: e.Method, Accuracy: number(e.Accuracy), Analyses: e.Count,
			Least: number(floats.Min(e.Sigma)), RMS: number(rms(e.Sigma)), Largest: number(floats.Max(e.Sigma)),
		}
		if e.Method == "kriging" {
			d.AnalysisError.Probes, d.AnalysisError.Analyses = e.Count, 0
		}
	}
	if p.Kernel != nil {
		d.AveragingKernel = &kernel{number(mat.Trace(p.Kernel))}
	}
	if p.Samples == nil {
		return
	}
	d.Samples = &samples{Count: len(p.Samples), Seed: r.run.Diagnostics.Seed, Unconverged: []int{}}
	for k, member := range p.Samples {
		if member.Status != trustregion.Converged {
			d.Samples.Unconverged = append(d.Samples.Unconverged, k)
		}
	}
	if len(d.Samples.Unconverged) > 0 {
		r.warn("diagnostics.samples: %d of the %d did not converge, and are the best points found; %s lists them",
			len(d.Samples.Unconverged), len(p.Samples), resultFile)
	}
}

// extras returns the arrays of the posterior and of a twin, by the names of their files.
func (r *Report) extras() map[string]array {
	o, p, size := r.result, r.result.Posterior, r.run.UnmaskedSize()
	arrays := map[string]array{}
	state := func(name string, x []float64) {
		if x != nil {
			arrays[name] = array{[]int{size}, r.run.Unmask(x)}
		}
	}
	states := func(name string, x []float64) {
		if x != nil {
			arrays[name] = array{[]int{len(x) / r.run.Size, size}, r.run.Unmask(x)}
		}
	}
	if p.Error != nil {
		state(errorFile, p.Error.Sigma)
	}
	var members []float64
	for _, member := range p.Samples {
		members = append(members, member.X...)
	}
	states(samplesFile, members)
	if p.Kernel != nil {
		arrays[kernelFile], arrays[covarianceFile] = r.square(p.Kernel), r.square(p.Covariance)
	}
	if o.Truth == nil {
		return arrays
	}
	first, _ := r.run.Start()
	state(backgroundFile, r.run.WithoutOptions(first))
	if o.Series == nil {
		state(truthFile, o.Truth)
	}
	states(truthFile, o.Truths)
	return arrays
}

// square gives a matrix over the state a row and a column of NaN for each missing cell.
func (r *Report) square(m mat.Matrix) array {
	n, size := r.run.Size, r.run.UnmaskedSize()
	a := array{shape: []int{size, size}}
	for _, i := range r.run.Unmask(floats.Span(make([]float64, n+1), 0, float64(n))[:n]) {
		if math.IsNaN(i) {
			a.data = append(a.data, slices.Repeat([]float64{math.NaN()}, size)...)
		} else {
			a.data = append(a.data, r.run.Unmask(mat.Row(nil, int(math.Round(i)), m))...)
		}
	}
	return a
}

// addExtras lists the files of the posterior and of a twin, and adds their writers. A twin may
// well read its truth from a file of the same name, which is left as it is.
func (r *Report) addExtras(dir string, writers map[string]func(io.Writer) error) {
	arrays, d := r.extras(), &r.document
	d.Files = slices.DeleteFunc(d.Files, func(name string) bool { return slices.Contains(extraFiles, name) })
	for _, name := range extraFiles {
		a, found := arrays[name]
		if path := filepath.Join(dir, name); found && output.IsInput(path, r.run.Inputs) {
			r.warn("%s is an input of this run, so it is not written; choose another --output to have it", path)
		} else if found {
			d.Files, writers[name] = slices.Insert(d.Files, len(d.Files)-1, name), a.write
		}
	}
}

// askedFor reports whether a run that ends well is sure to write one of the extraFiles.
func askedFor(run *experiment.Experiment, name string) bool {
	d := run.Diagnostics
	return map[string]bool{errorFile: d.AnalysisError, samplesFile: d.Samples > 0, kernelFile: d.AveragingKernel, covarianceFile: d.AveragingKernel}[name]
}

// errorCompanion returns the analysis error of a variable, if there is one.
func (r *Report) errorCompanion(f experiment.Field) []cf.Companion {
	e := r.result.Posterior.Error
	if e == nil {
		return nil
	}
	meaning := "standard deviation of the analysis error"
	if r.result.Series != nil {
		meaning += ", at the start of the last window"
	}
	return []cf.Companion{{Name: "error", LongName: meaning, Values: r.run.Whole(f, e.Sigma)}}
}

func (p posterior) writePosterior(w io.Writer) {
	if e := p.AnalysisError; e != nil {
		fmt.Fprintf(w, "Uncertainty: the analysis error is %s, %s\n", e.size(), e.how())
	}
	if k := p.AveragingKernel; k != nil {
		fmt.Fprintf(w, "Kernel:      %.4g degrees of freedom for signal\n", k.DegreesOfFreedom)
	}
	if s := p.Samples; s != nil {
		fmt.Fprintf(w, "Samples:     %s from perturbed data, with seed %d\n", message.Plural(s.Count, "draw"), s.Seed)
	}
}

func (e *analysisError) size() string {
	if span := e.span(); span != "" {
		return fmt.Sprintf("%s (RMS %s)", span, short(e.RMS))
	}
	return short(e.RMS)
}

// span gives the least and the largest error, or "" if they read the same.
func (e *analysisError) span() string {
	if short(e.Least) == short(e.Largest) {
		return ""
	}
	return short(e.Least) + " to " + short(e.Largest)
}

func (e *analysisError) how() string {
	switch {
	case e.Method == "ensemble":
		return fmt.Sprintf("from the spread of %d members", e.Analyses)
	case e.Probes > 0:
		return fmt.Sprintf("by kriging, within %.2g%% (RMS) of exact values at %d points", 100*e.Accuracy, e.Probes)
	case e.Analyses > 0:
		return fmt.Sprintf("from %d perturbed analyses, to about %.2g%%", e.Analyses, 100*e.Accuracy)
	case e.Accuracy > 0:
		return fmt.Sprintf("exact but for %.2g%% from the normalisation of the covariance", 100*e.Accuracy)
	}
	return "computed exactly"
}
