package report

import (
	"fmt"
	"io"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

// work tells what the solver did, in the same numbers for the summary and the page.
type work struct {
	*document
	accuracy string
	earlier  string // what a run that this resumes had done, such as "3 cycles", or ""
}

func (r *Report) work() work {
	k, unit := work{document: &r.document, accuracy: fmt.Sprint(r.run.Settings.Accuracy)}, "iteration"
	if r.result.Series != nil {
		unit = "cycle"
	}
	if at := r.result.ResumedAt; at != nil {
		k.earlier = message.Plural(*at, unit)
	}
	return k
}

// sinceResuming qualifies the count of model runs, which checkpoints do not hold.
func (k work) sinceResuming() string {
	if k.earlier == "" {
		return ""
	}
	return " since the run resumed"
}

func (k work) writeSummary(w io.Writer) {
	d, n := k.document, k.Counts
	if d.Space != "" && d.Background != nil {
		fmt.Fprintf(w, "Solved in:   %s space\n", d.Space)
	}
	if n.CGIterations+n.CovarianceProducts > 0 {
		fmt.Fprintf(w, "Inner work:  %s, %s (accuracy: %v)\n",
			message.Plural(n.CGIterations, "CG iteration"), message.Plural(n.CovarianceProducts, "covariance product"), k.accuracy)
	}
	if p := n.Products; p != (output.Products{}) {
		fmt.Fprintf(w, "Products:    %d in double precision, %d in single, %d in half\n", p.Double, p.Single, p.Half)
	}
	if n.ModelRuns > 0 {
		fmt.Fprintf(w, "Model runs:  %d%s\n", n.ModelRuns, k.sinceResuming())
	}
	if n.PluginRestarts > 0 {
		fmt.Fprintf(w, "Plugins:     %s after a crash or a timeout\n", message.Plural(n.PluginRestarts, "restart"))
	}
	if k.earlier != "" {
		fmt.Fprintf(w, "Resumed:     after %s, which the counts include and the time does not\n", k.earlier)
	}
	if d.RemainingDecrease < d.Cost {
		basis := ""
		if d.BoundsEstimated {
			basis = " (by an estimated bound)"
		}
		fmt.Fprintf(w, "Remaining:   another Gauss–Newton step would lower the cost by at most %.2g%s\n", d.RemainingDecrease, basis)
	}
}

// tables has the costs and the counts of the summary.
func (k work) tables() []page.Table {
	costs := k.terms()
	costs.Header = costs.Header[:4] // the departures are with the observations
	for i, row := range costs.Rows {
		costs.Rows[i] = row[:4]
	}

	n := k.Counts
	work := page.Table{Title: "Work", Rows: [][]string{{"steps (iterations)", strconv.Itoa(n.Iterations)}}}
	add := func(what string, count int) {
		if count > 0 {
			work.Rows = append(work.Rows, []string{what, strconv.Itoa(count)})
		}
	}
	add("CG iterations", n.CGIterations)
	add("covariance products", n.CovarianceProducts)
	add("products in double precision", n.Products.Double)
	add("products in single precision", n.Products.Single)
	add("products in half precision", n.Products.Half)
	add("model runs"+k.sinceResuming(), n.ModelRuns)
	add("restarts of plugins", n.PluginRestarts)
	if k.earlier != "" {
		work.Note = "The counts include the " + k.earlier + " before the run resumed."
	}
	return []page.Table{costs, work}
}

// chartNote says what the solver's charts leave out of those counts.
func (k work) chartNote() string {
	switch {
	case k.Cycles != nil:
		return "The tables are sums over all cycles. The charts are of the last cycle alone."
	case k.earlier != "":
		return "Charts by CG iteration begin where the run resumed."
	}
	return ""
}
