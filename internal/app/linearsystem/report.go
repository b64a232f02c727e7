package linearsystem

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/subproblem/stored"
)

// version is that of the result files. Adding a field keeps it.
const version = 1

// Files returns the names of the result files. The one that describes the others comes last.
func Files() []string { return []string{"solution.npy", "report.html", "result.json"} }

// Report is a solve and what came of it. Its exported fields are result.json.
type Report struct {
	Version         int      `json:"version"`
	Status          string   `json:"status"`
	Converged       bool     `json:"converged"`
	Order           int      `json:"order"`
	Epsilon         float64  `json:"epsilon"`
	Value           *float64 `json:"value"`
	RelativeError   *float64 `json:"relative_error"`
	Evidence        string   `json:"evidence"`
	BoundsEstimated bool     `json:"bounds_estimated"`
	Counts          struct {
		CGIterations    int             `json:"cg_iterations"`
		Passes          int             `json:"passes"`
		ProbeIterations int             `json:"probe_iterations"`
		Products        output.Products `json:"products"`
	} `json:"counts"`
	ModelledCost float64  `json:"modelled_cost"`
	Seconds      float64  `json:"seconds"`
	Files        []string `json:"files"`

	result stored.Result
}

// NewReport returns the report of a result that has a point.
func NewReport(result stored.Result, epsilon float64, elapsed time.Duration) *Report {
	r := &Report{
		Version: version, Status: result.Status.String(), Converged: result.Status == subproblem.Converged,
		Order: len(result.X), Epsilon: epsilon, Value: output.OrNull(result.Value), RelativeError: output.OrNull(result.RelativeError),
		Evidence: result.Evidence.String(), BoundsEstimated: result.Evidence == stored.Probe,
		ModelledCost: stored.ModelledCost(result.Cost), Seconds: elapsed.Seconds(), Files: Files(), result: result,
	}
	if result.Status == subproblem.Failed { // no other failure leaves a point
		r.Status = "interrupted"
	}
	c := &r.Counts
	c.CGIterations, c.Passes, c.ProbeIterations, c.Products = result.Iterations, result.Passes, result.ProbeIterations, output.ProductsOf(result.Cost)
	return r
}

// Write puts the result files in dir, each whole or not at all. The last two
// arguments are for the page.
func (r *Report) Write(dir, title string, products *page.Recorder) error {
	solution := func(w io.Writer) error { return dataio.WriteNPY(w, []int{r.Order}, r.result.X) }
	picture := func(w io.Writer) error { return r.writePage(w, title, products) }
	return output.Write(dir, output.File{Name: r.Files[0], Write: solution}, output.File{Name: r.Files[1], Write: picture},
		output.File{Name: r.Files[2], Write: r.WriteJSON})
}

// WriteJSON writes result.json.
func (r *Report) WriteJSON(w io.Writer) error { return output.WriteJSON(w, r) }

// WriteSummary tells a reader what happened, and that the files are in dir.
func (r *Report) WriteSummary(w io.Writer, dir string) error {
	fmt.Fprintf(w, "%s\n\n", r.headline())
	if r.Value != nil {
		fmt.Fprintf(w, "Value:       q(x) = %.10g\n", *r.Value)
	}
	if r.RelativeError != nil {
		fmt.Fprintf(w, "Error:       relative error in q %s %.2g (ε = %g), from the true residual\n", r.basis(), *r.RelativeError, r.Epsilon)
	}
	fmt.Fprintf(w, "Evidence:    %s\n", r.evidence())
	p := r.Counts.Products
	fmt.Fprintf(w, "Products:    %d double, %d single, %d half; modelled cost %.4g (at 1, 1/4 and 1/16)\n", p.Double, p.Single, p.Half, r.ModelledCost)
	_, err := fmt.Fprintf(w, "Results:     %s (%s)\n", message.Name(dir), strings.Join(r.Files, ", "))
	return err
}

func (r *Report) basis() string {
	if r.BoundsEstimated {
		return "by an estimated bound, at most"
	}
	return "at most"
}

func (r *Report) evidence() string {
	return map[stored.Evidence]string{
		stored.None:       "none: the examination of the matrix was cut short",
		stored.Gershgorin: "a dominant diagonal",
		stored.Cholesky:   "a Cholesky factorisation, whose work is not in the modelled cost",
		stored.Given:      "--smallest-eigenvalue, which is taken on trust",
		stored.Probe:      fmt.Sprintf("an estimate of the smallest eigenvalue, from a random probe of %d iterations", r.Counts.ProbeIterations),
	}[r.result.Evidence]
}

func (r *Report) headline() string {
	after := fmt.Sprintf("at CG iteration %d, in %.2f s", r.Counts.CGIterations, r.Seconds)
	why := "the solve was interrupted."
	switch r.result.Status {
	case subproblem.Converged:
		return "Converged " + after + "."
	case subproblem.IterationLimit:
		why = "the limit was reached. Raise --max-iterations, or try --preconditioner jacobi."
	case subproblem.AccuracyLimit:
		why = "double precision is too inexact to show that --epsilon is met for this matrix."
	}
	return fmt.Sprintf("Not converged %s: %s\nThe results are those of the best point found.", after, why)
}

// Observer returns a function that writes a line when a stage begins, and now and
// then during a long one.
func Observer(w io.Writer) func(stored.Progress) {
	const interval = 2 * time.Second
	pass, shown := -1, time.Now()
	return func(p stored.Progress) {
		if p.Pass == pass && time.Since(shown) < interval {
			return
		}
		pass, shown = p.Pass, time.Now()
		stage := fmt.Sprint("pass ", p.Pass)
		if p.Pass == 0 {
			stage = "probe"
		}
		fmt.Fprintf(w, "%s: iteration %d, in %v precision\n", stage, p.Iteration, p.Precision)
	}
}
