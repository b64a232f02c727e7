package report

import (
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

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

// visibleShare is the relative uncertainty of the cost above which the summary mentions it.
const visibleShare = 1e-4

// ConvergedInNoise reports whether a run converged to a cost whose relative uncertainty is worth
// mentioning. It is false if the cost cannot be told from zero, as that of an exact fit cannot.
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

// reason says why a run, or some of its cycles, did not converge.
func reason(o *experiment.Outcome) string {
	status, cycled := o.Status, o.Series != nil
	switch smoothed := o.Experiment.Smoothed(); {
	case status == trustregion.IterationLimit && (cycled || smoothed):
		return "the limit was reached. Raise solver.max_iterations or solver.tolerance."
	case status == trustregion.TimeLimit && smoothed && !cycled:
		return "the time ran out. Raise solver.max_time."
	case status == trustregion.Stalled && smoothed:
		return "no step does what the members predict.\n" +
			"The usual cause is a model or an operator that is far from linear over their spread, as in too long a window."
	case status == trustregion.AccuracyLimit && smoothed:
		return "the solves with an observation covariance are too inexact to show that solver.tolerance is met."
	}
	return reasons[status]
}

// kept names the point that an analysis gives if it does not converge. An ensemble's cost need not fall at every step.
func kept(run *experiment.Experiment) string {
	if run.Smoothed() {
		return "the last point accepted"
	}
	return "the best point found"
}
