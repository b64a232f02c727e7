package progress

import (
	"fmt"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/trustregion"
)

// Cycle is a finished analysis of a series.
type Cycle struct {
	Used                         int
	Result                       trustregion.Result
	BackgroundRMSE, AnalysisRMSE float64
	Spread                       float64 // of an ensemble
}

// StartCycles begins a table of cycles instead of steps. done counts those of an earlier run that this resumes.
func (d *Display) StartCycles(done int, scored, spread bool) {
	d.step, d.scored, d.spread, d.shown = done, scored, spread, time.Now()
	heading := fmt.Sprintf("%6s  %8s  %12s  %5s  %5s", "cycle", "used", "cost", "steps", "CG")
	if scored {
		heading += fmt.Sprintf("  %15s  %13s", "background RMSE", "analysis RMSE")
	}
	if spread {
		heading += fmt.Sprintf("  %10s", "spread")
	}
	fmt.Fprintln(d, heading)
}

// Cycle shows the next cycle, unless they come too fast to read.
func (d *Display) Cycle(c Cycle) {
	const firstLines = 5
	d.advance(firstLines, func() {
		r := c.Result
		line := fmt.Sprintf("%6d  %8d  %12.6g  %5d  %5d", d.step, c.Used, r.Cost, r.Counts.Iterations, r.Counts.CGIterations)
		if d.scored {
			line += fmt.Sprintf("  %15.4g  %13.4g", c.BackgroundRMSE, c.AnalysisRMSE)
		}
		if d.spread {
			line += fmt.Sprintf("  %10.4g", c.Spread)
		}
		if line += d.runs(); r.Status != trustregion.Converged {
			line += "  " + r.Status.String()
		}
		fmt.Fprintln(d, line)
	})
}

// FinishCycles ends the table with the sums over all the cycles, shown or not.
func (d *Display) FinishCycles(cycles []*experiment.Cycle) {
	if d.Clear(); len(cycles) == 0 {
		return
	}
	used, cost, steps, iterations := 0, 0.0, 0, 0
	for _, c := range cycles {
		used, cost, steps, iterations = used+c.Used(), cost+c.Cost, steps+c.Counts.Iterations, iterations+c.Counts.CGIterations
	}
	fmt.Fprintf(d, "%6s  %8d  %12.6g  %5d  %5d\n", "total", used, cost, steps, iterations)
}
