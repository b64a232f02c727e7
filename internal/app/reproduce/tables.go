package reproduce

import (
	"fmt"
	"io"
	"text/tabwriter"
)

// WriteTables writes the tables as text.
func (r *Results) WriteTables(w io.Writer) error {
	fmt.Fprintf(w, "Each figure is measured at ε = %g with b all ones, and the paper's follows in brackets.\n", r.Epsilon)
	fmt.Fprint(w, "\"auto\" is \"trustvar solve\" with the same reorthogonalisation and limit, its checks included.\n\n")
	for _, t := range r.Tables {
		fmt.Fprintf(w, "Table %d: %s\n\n", t.Number, t.Title)
		if err := t.write(w); err != nil {
			return err
		}
		fmt.Fprintln(w)
	}
	if len(r.Tables) < 5 {
		fmt.Fprint(w, "Tables 5 and 6, and the figures for nos1, need the paper's matrices: name their folder with --matrices.\n\n")
	}
	return nil
}

func (t Table) write(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "κ or matrix\tmethod\tn_it\tcost\tr.res.gap\tr.sol.err\tr.val.err")
	if t.Model == discrete {
		fmt.Fprint(table, "\tauto: cost\tdouble/single/half\tr.sol.err")
	}
	for _, row := range t.Rows {
		m, p, name := row.Measured, row.Published, ""
		if row.Method == methods[0] {
			name = row.Problem
		}
		fmt.Fprintf(table, "\n%s\t%s\t%d (%d)\t%s (%g)\t%.1e (%.1e)\t%.1e (%.1e)\t%.1e (%.1e)", name, row.Method,
			m.Iterations, p.Iterations, costText(m.Cost), p.Cost, m.ResidualGap, p.ResidualGap, m.SolutionError, p.SolutionError, m.ValueError, p.ValueError)
		if a := row.Auto; a != nil {
			fmt.Fprintf(table, "\t%s\t%d/%d/%d\t%.1e", costText(a.Cost), a.Products.Double, a.Products.Single, a.Products.Half, a.SolutionError)
			if a.Status != "converged" {
				fmt.Fprint(table, " ", a.Status)
			}
		} else if t.Model == discrete {
			fmt.Fprint(table, "\t-\t-\t-")
		}
	}
	fmt.Fprintln(table)
	return table.Flush()
}

func costText(cost float64) string {
	if cost < 10 {
		return fmt.Sprintf("%.1f", cost)
	}
	return fmt.Sprintf("%.0f", cost)
}
