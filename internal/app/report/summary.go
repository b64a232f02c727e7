package report

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

// WriteSummary tells a reader what happened, and that the files are in dir.
func (r *Report) WriteSummary(w io.Writer, dir string) error {
	d := &r.document
	fmt.Fprintf(w, "%s\n\n", r.headline())
	if err := r.writeFit(w); err != nil {
		return err
	}

	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "term\tused\tcost before\tcost after\tdepartures before (mean, rms)\tafter")
	for _, p := range d.priors() {
		fmt.Fprintf(table, "%s\t\t%.7g\t%.7g\t\t\n", p.name, p.InitialCost, p.Cost)
	}
	for _, g := range d.Observations {
		fmt.Fprintf(table, "%s\t%d\t%.7g\t%.7g\t%.4g, %.4g\t%.4g, %.4g\n", progress.Printable(g.Name), g.Used,
			g.InitialCost, g.Cost, g.Before.Mean, g.Before.RMS, g.After.Mean, g.After.RMS)
	}
	fmt.Fprintf(table, "total\t\t%.7g\t%.7g\t\t\n", d.InitialCost, d.Cost)
	if err := table.Flush(); err != nil {
		return err
	}

	fmt.Fprintln(w)
	for _, g := range d.Observations {
		if g.Used < g.Read {
			fmt.Fprintf(w, "Left out:    %d of %d in %s: %s\n", g.Read-g.Used, g.Read, progress.Printable(g.Name), g.leftOut())
		}
	}
	if d.Cycles != nil {
		d.Cycles.writeSummary(w)
	}
	r.writeControl(w)
	r.writeDiagnostics(w)
	d.writeSummary(w)
	switch t := d.Twin; {
	case t == nil:
	case d.Cycles != nil:
		fmt.Fprintf(w, "Truth:       %v, %s\n", t, d.Cycles.scored())
	case t.End != nil:
		fmt.Fprintf(w, "Truth:       %v\n             %v, at the window's end\n", t, t.End)
	default:
		fmt.Fprintf(w, "Truth:       %v\n", t)
	}
	d.Ensemble.writeSummary(w)
	d.System.writeSummary(w)
	if d.Space != "" && d.Background != nil {
		fmt.Fprintf(w, "Solved in:   %s space\n", d.Space)
	}
	fmt.Fprintf(w, "Inner work:  %s, %s (accuracy: %v)\n",
		message.Plural(d.Counts.CGIterations, "CG iteration"), message.Plural(d.Counts.CovarianceProducts, "covariance product"), r.run.Settings.Accuracy)
	p := d.Counts.Products
	fmt.Fprintf(w, "Products:    %d in double precision, %d in single, %d in half\n", p.Double, p.Single, p.Half)
	if n := d.Counts.ModelRuns; n > 0 {
		fmt.Fprintf(w, "Model runs:  %d\n", n)
	}
	if n := d.Counts.PluginRestarts; n > 0 {
		fmt.Fprintf(w, "Plugins:     %s after a crash or a timeout\n", message.Plural(n, "restart"))
	}
	if d.ResumedAt != nil {
		fmt.Fprintf(w, "Resumed:     after %s, which the counts include and the time does not\n", message.Plural(*d.ResumedAt, "iteration"))
	}
	if d.RemainingDecrease < d.Cost {
		basis := "at most"
		if d.BoundsEstimated {
			basis = "by an estimated bound, at most"
		}
		fmt.Fprintf(w, "Remaining:   a Gauss–Newton step would lower the cost %s by %.2g\n", basis, d.RemainingDecrease)
	}
	_, err := fmt.Fprintf(w, "Results:     %s (%s)\n", progress.Printable(dir), strings.Join(d.Files, ", "))
	return err
}

func (g group) leftOut() string {
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(g.LeftOut)) {
		counts = append(counts, fmt.Sprintf("%d %s", g.LeftOut[reason], reason))
	}
	return strings.Join(counts, ", ")
}

func (t *twin) String() string {
	text := fmt.Sprintf("RMS error %.4g in the analysis", t.AnalysisRMSE)
	if t.BackgroundRMSE != nil {
		text += fmt.Sprintf(", %.4g in the background", *t.BackgroundRMSE)
	}
	return text
}

var reasons = map[trustregion.Status]string{
	trustregion.IterationLimit: "the limit was reached. Raise solver.max_iterations to go on, with --resume.",
	trustregion.TimeLimit:      "the time ran out. Raise solver.max_time to go on, with --resume.",
	trustregion.AccuracyLimit: "the arithmetic is too inexact to show that solver.tolerance is met.\n" +
		"The usual causes are a loose {fixed} accuracy, a nearly singular covariance, and a tolerance near rounding level.",
	trustregion.Stalled: "no step lowers the cost as the gradient says it should.\n" +
		"The usual causes are a wrong tangent or adjoint, and a model too noisy or rough for solver.tolerance.\n" +
		"Any plugins were tested at the final point: see the warnings. \"trustvar check\" tests them at the start.",
	trustregion.Interrupted: "the run was interrupted.",
	trustregion.Failed:      "the run failed.",
}

func (r *Report) headline() string {
	if c := r.document.Cycles; c != nil {
		return c.headline(r.result.Status, reason(r.result), kept(r.run), r.document.Seconds)
	}
	after := fmt.Sprintf("after %s in %.2f s", message.Plural(r.result.Counts.Iterations, "iteration"), r.document.Seconds)
	if r.result.Status == trustregion.Converged {
		return "Converged " + after + "." + r.caveat()
	}
	return fmt.Sprintf("Not converged %s: %s\nThe results are those of %s.", after, reason(r.result), kept(r.run))
}

// visibleShare is the share of the cost from which a doubt about it could matter to a reader.
const visibleShare = 1e-4

// ConvergedInNoise reports whether a converged cost is uncertain by a visible share of itself,
// without being lost in that uncertainty, as the cost of an exact fit is.
func ConvergedInNoise(r trustregion.Result) bool {
	return r.Status == trustregion.Converged && r.CostError > visibleShare*r.Cost && r.CostError <= r.Cost
}

// caveat says, in lines of its own, how far a converged cost may be from the least.
func (r *Report) caveat() (text string) {
	o := r.result
	if o.Cost < o.CostError {
		return fmt.Sprintf("\nThe cost cannot be told from zero: rounding, or noise in the operators, makes it uncertain by %.2g.", o.CostError)
	}
	if ConvergedInNoise(o.Result) {
		text = fmt.Sprintf("\nRounding, or noise in the operators, makes the cost uncertain by %.2g, which is %.3g%% of it.", o.CostError, 100*o.CostError/o.Cost)
	}
	if remaining := min(o.Remaining, o.Cost); remaining > visibleShare*o.Cost && !math.IsInf(o.Remaining, 1) {
		text += fmt.Sprintf("\nThe cost might still fall by up to %.2g, which is %.3g%% of it.", remaining, 100*remaining/o.Cost)
	}
	return text
}
