package runfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/trustregion"
)

// notReached is why a row is left out if no cycle got as far as its step.
const notReached = "after the last cycle"

// Record returns what became of each group's rows in the current window.
func (c *Cycles) Record(result trustregion.Result) []checkpoint.Group {
	records := make([]checkpoint.Group, len(c.loader.groups))
	for k, g := range c.loader.groups {
		out := &records[k]
		out.Warning = g.warning
		for _, t := range g.terms {
			term := result.Terms[t.index]
			out.Cost, out.InitialCost, out.Used = out.Cost+term.Cost, out.InitialCost+term.InitialCost, out.Used+len(t.keep)
			for j, i := range t.keep {
				t.table[i].Before, t.table[i].After = term.InitialDepartures[j], term.Departures[j]
			}
		}
		for i, row := range g.current {
			out.Rows = append(out.Rows, checkpoint.Row{
				Index: i, LeftOut: row.LeftOut, Value: row.Value, Before: row.Before, After: row.After, SigmaO: row.SigmaO, SigmaB: row.SigmaB,
			})
		}
	}
	return records
}

// Recall checks the record of a cycle that an earlier run made, and repeats its warnings.
func (c *Cycles) Recall(record *checkpoint.Cycle) error {
	l, n := c.loader, len(c.Background)
	fits := len(record.Groups) == len(l.groups) && len(record.End) == n && len(record.Next) == n && len(record.NextTruth) == len(l.run.Truth)
	for k := 0; fits && k < len(l.groups); k++ {
		g, recorded := l.groups[k], record.Groups[k]
		fits = !slices.ContainsFunc(recorded.Rows, func(r checkpoint.Row) bool { return r.Index < 0 || r.Index >= len(g.table) })
		if g.warning == "" && recorded.Warning != "" {
			g.warning, l.run.Warnings = recorded.Warning, append(l.run.Warnings, recorded.Warning)
		}
	}
	if !fits {
		return fmt.Errorf("%w: a cycle's record has other sizes than this run", checkpoint.ErrChanged)
	}
	return nil
}

// Gather returns the groups of the whole series, each with one term that sums its cycles.
func (c *Cycles) Gather(records []*checkpoint.Cycle) (groups []Group, terms []trustregion.TermResult) {
	for k, g := range c.loader.groups {
		whole, term := g.description(), trustregion.TermResult{}
		whole.Terms, whole.Rows = []int{k}, g.unreached()
		for cycle, record := range records {
			term.Cost, term.InitialCost = term.Cost+record.Groups[k].Cost, term.InitialCost+record.Groups[k].InitialCost
			for _, r := range record.Groups[k].Rows {
				row := g.table[r.Index]
				row.LeftOut, row.Value, row.Before, row.After, row.SigmaO, row.SigmaB = r.LeftOut, r.Value, r.Before, r.After, r.SigmaO, r.SigmaB
				if g.values != nil {
					whole.Rows[r.Index] = row
					continue
				}
				row.Step += cycle * c.Advance
				whole.Rows = append(whole.Rows, row)
			}
		}
		for _, row := range whole.Rows {
			if row.LeftOut == "" {
				term.InitialDepartures, term.Departures = append(term.InitialDepartures, row.Before), append(term.Departures, row.After)
			}
		}
		groups, terms = append(groups, whole), append(terms, term)
	}
	return groups, terms
}

// unreached returns the rows that were read, as they are before any cycle.
func (g *group) unreached() []Row {
	if g.values == nil {
		return nil
	}
	rows, nan := slices.Clone(g.table), math.NaN()
	for i := range rows {
		row := &rows[i]
		if row.LeftOut == "" || row.SetAside() {
			row.LeftOut = notReached
		}
		row.Before, row.After, row.SigmaO, row.SigmaB = nan, nan, nan, nan
	}
	return rows
}
