package checkpoint

import (
	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// These types are stored by the names of their fields, which must therefore stay.

// Series describes the problem of a journal.
type Series struct {
	Version int
	Problem fingerprint.Fingerprint

	// Probe holds what the operators gave, which shows changes that only a plugin knows of.
	Probe map[string]float64

	// Estimated names the model's options that are estimated, in order. It came with version 2.
	Estimated []string
}

// Cycle is the record of one finished cycle.
type Cycle struct {
	Status string
	Space  int  // a [trustregion.Space]; 0 if it is not known
	Last   bool // the run asked for no more

	Cost, InitialCost, CostError float64
	Estimated                    bool
	Prior, Jq                    float64 // Prior is Jb + Jq

	// At the window's end; NaN without a truth.
	BackgroundRMSE, AnalysisRMSE float64

	Spread float64 // of an ensemble's analysis, at the window's end

	Iterations, CGIterations, Evaluations int
	Products, Inner, Single, Half         int
	PluginRestarts                        int

	Groups []Group

	// Estimates are those of the model's options, from version 2. Next then ends in their values.
	Estimates *experiment.Estimates

	// The analysis at the window's end, and the background and truth at the next one's start.
	End, Next, NextTruth []float64
}

// Group holds a group's costs and rows in one cycle.
type Group struct {
	Cost, InitialCost float64
	Used              int
	Warning           string
	Rows              []Row
}

// Row is one observation in one cycle. Index is its place in its group.
type Row struct {
	Index                                int
	LeftOut                              string
	Value, Before, After, SigmaO, SigmaB float64
}

// Record returns a cycle as a journal stores it. last says that the run asked for no more.
func Record(c *experiment.Cycle, last bool) *Cycle {
	n := c.Counts
	record := &Cycle{
		Status: c.Status, Space: int(c.Space), Last: last, Cost: c.Cost, InitialCost: c.InitialCost, CostError: c.CostError, Estimated: c.Estimated,
		Prior: c.Prior, Jq: c.Jq, BackgroundRMSE: c.Errors.Background, AnalysisRMSE: c.Errors.Analysis,
		Iterations: n.Iterations, CGIterations: n.CGIterations, Evaluations: n.Evaluations,
		Products: n.Cost.Products, Inner: n.Cost.Inner, Single: n.Cost.Single, Half: n.Cost.Half,
		PluginRestarts: c.PluginRestarts, End: c.End, Next: c.Next, NextTruth: c.NextTruth, Spread: c.Spread, Estimates: c.Estimates,
	}
	for _, g := range c.Groups {
		stored := Group{Cost: g.Cost, InitialCost: g.InitialCost, Used: g.Used, Warning: g.Warning}
		for _, r := range g.Rows {
			stored.Rows = append(stored.Rows, Row{r.Index, r.LeftOut, r.Value, r.Before, r.After, r.SigmaO, r.SigmaB})
		}
		record.Groups = append(record.Groups, stored)
	}
	return record
}

// Restore undoes [Record].
func (c *Cycle) Restore() *experiment.Cycle {
	cycle := &experiment.Cycle{
		Status: c.Status, Space: trustregion.Space(c.Space), Cost: c.Cost, InitialCost: c.InitialCost, CostError: c.CostError, Estimated: c.Estimated,
		Prior: c.Prior, Jq: c.Jq, Errors: experiment.Errors{Background: c.BackgroundRMSE, Analysis: c.AnalysisRMSE},
		Counts: trustregion.Counts{
			Iterations: c.Iterations, CGIterations: c.CGIterations, Evaluations: c.Evaluations,
			Cost: operators.Cost{Products: c.Products, Inner: c.Inner, Single: c.Single, Half: c.Half},
		},
		PluginRestarts: c.PluginRestarts, End: c.End, Next: c.Next, NextTruth: c.NextTruth, Spread: c.Spread, Estimates: c.Estimates,
	}
	for _, stored := range c.Groups {
		g := experiment.CycleGroup{Cost: stored.Cost, InitialCost: stored.InitialCost, Used: stored.Used, Warning: stored.Warning}
		for _, r := range stored.Rows {
			departure := assimilation.Departure{Before: r.Before, After: r.After, SigmaO: r.SigmaO, SigmaB: r.SigmaB}
			g.Rows = append(g.Rows, experiment.CycleRow{Index: r.Index, LeftOut: r.LeftOut, Value: r.Value, Departure: departure})
		}
		cycle.Groups = append(cycle.Groups, g)
	}
	return cycle
}
