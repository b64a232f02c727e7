package report

import (
	"fmt"
	"io"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

// resumed returns what an earlier run had done, such as "3 cycles", or "" if this one started afresh.
func (r *Report) resumed() string {
	switch at := r.result.ResumedAt; {
	case at == nil:
		return ""
	case r.result.Series != nil:
		return message.Plural(*at, "cycle")
	default:
		return message.Plural(*at, "iteration")
	}
}

// sinceResuming qualifies the count of model runs, which checkpoints do not hold.
func (r *Report) sinceResuming() string {
	if r.resumed() == "" {
		return ""
	}
	return " since the run resumed"
}

// writeWork tells what the solver did.
func (r *Report) writeWork(w io.Writer) {
	d, n := &r.document, r.document.Counts
	if d.Space != "" && d.Background != nil {
		fmt.Fprintf(w, "Solved in:   %s space\n", d.Space)
	}
	if n.CGIterations+n.CovarianceProducts > 0 {
		fmt.Fprintf(w, "Inner work:  %s, %s (accuracy: %v)\n",
			message.Plural(n.CGIterations, "CG iteration"), message.Plural(n.CovarianceProducts, "covariance product"), r.run.Settings.Accuracy)
	}
	if p := n.Products; p != (products{}) {
		fmt.Fprintf(w, "Products:    %d in double precision, %d in single, %d in half\n", p.Double, p.Single, p.Half)
	}
	if n.ModelRuns > 0 {
		fmt.Fprintf(w, "Model runs:  %d%s\n", n.ModelRuns, r.sinceResuming())
	}
	if n.PluginRestarts > 0 {
		fmt.Fprintf(w, "Plugins:     %s after a crash or a timeout\n", message.Plural(n.PluginRestarts, "restart"))
	}
	if earlier := r.resumed(); earlier != "" {
		fmt.Fprintf(w, "Resumed:     after %s, which the counts include and the time does not\n", earlier)
	}
	if d.RemainingDecrease < d.Cost {
		basis := ""
		if d.BoundsEstimated {
			basis = " (by an estimated bound)"
		}
		fmt.Fprintf(w, "Remaining:   another Gauss–Newton step would lower the cost by at most %.2g%s\n", d.RemainingDecrease, basis)
	}
}

// solverTables has the costs and the counts of the summary.
func (r *Report) solverTables() []page.Table {
	costs := r.document.terms()
	costs.Header = costs.Header[:4] // the departures are with the observations
	for i, row := range costs.Rows {
		costs.Rows[i] = row[:4]
	}

	n := r.document.Counts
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
	add("model runs"+r.sinceResuming(), n.ModelRuns)
	add("restarts of plugins", n.PluginRestarts)
	if earlier := r.resumed(); earlier != "" {
		work.Note = "The counts include the " + earlier + " before the run resumed."
	}
	return []page.Table{costs, work}
}

// solverNote says what the solver's charts leave out of those counts.
func (r *Report) solverNote() string {
	switch {
	case r.result.Series != nil:
		return "The tables are sums over all cycles. The charts are of the last cycle alone."
	case r.resumed() != "":
		return "Charts by CG iteration begin where the run resumed."
	}
	return ""
}
