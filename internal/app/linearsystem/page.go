package linearsystem

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem/stored"
)

// Record returns an observer that notes the precision of each iteration of the passes,
// and then calls next, unless that is nil.
func Record(products *page.Recorder, next func(stored.Progress)) func(stored.Progress) {
	return func(p stored.Progress) {
		cost := operators.Cost{Products: 1}
		switch p.Precision {
		case operators.Single:
			cost.Single = 1
		case operators.Half:
			cost.Half = 1
		}
		if p.Pass > 0 {
			products.Work(cost)
		}
		if next != nil {
			next(p)
		}
	}
}

func (r *Report) writePage(w io.Writer, title string, products *page.Recorder) error {
	c, p := r.Counts, r.Counts.Products
	figures := []page.Figure{
		{Label: "Order", Value: strconv.Itoa(r.Order)},
		{Label: "CG iterations", Value: strconv.Itoa(c.CGIterations), Note: fmt.Sprintf("passes: %d", c.Passes)},
		{Label: "Modelled cost", Value: fmt.Sprintf("%.4g", r.ModelledCost), Note: fmt.Sprintf("%d double, %d single, %d half", p.Double, p.Single, p.Half)},
	}
	if r.Value != nil {
		figures = append(figures, page.Figure{Label: "q(x)", Value: fmt.Sprintf("%.7g", *r.Value)})
	}
	if r.RelativeError != nil {
		figures = append(figures, page.Figure{Label: "Relative error in q", Value: fmt.Sprintf("%.2g", *r.RelativeError), Note: fmt.Sprintf("%s; ε = %g", r.basis(), r.Epsilon)})
	}
	return page.Write(w, page.Run{
		Title: title, Converged: r.Converged, Status: strings.ReplaceAll(r.Status, "_", " "),
		Detail: r.headline() + " Evidence: " + r.evidence() + ".", Figures: figures,
		Profiles: []page.Profile{{Name: "Solution", Label: "x", Analysis: r.result.X}}, Products: products,
	})
}
