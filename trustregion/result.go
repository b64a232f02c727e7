package trustregion

import (
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Status says why a run ended.
type Status int

const (
	// Failed goes with an error other than cancellation.
	Failed Status = iota
	// Converged means that the tolerance is met.
	Converged
	// IterationLimit means that MaxIterations steps were tried.
	IterationLimit
	// TimeLimit means that MaxTime has passed.
	TimeLimit
	// AccuracyLimit means that the inner solves, the operators or double precision are not
	// accurate enough to show that the tolerance is met, or to get nearer to it.
	AccuracyLimit
	// Stalled means that the gradient promises a decrease that no step delivers, however
	// short. A tangent or adjoint is wrong, or the model is noisy or not smooth.
	Stalled
	// Interrupted goes with the error of a context that ended.
	Interrupted
)

// String returns the name used in result files.
func (s Status) String() string {
	return name("Status", int(s), "failed", "converged", "iteration_limit", "time_limit", "accuracy_limit", "stalled", "interrupted")
}

// Outcome is the verdict on a step.
type Outcome int

const (
	// Accepted means that the cost fell.
	Accepted Outcome = iota
	// Rejected means that it did not fall by enough.
	Rejected
	// Invalid means that an operator gave NaN or infinity at the trial point.
	Invalid
)

// String returns the name used in result files.
func (o Outcome) String() string { return name("Outcome", int(o), "accepted", "rejected", "invalid") }

func name(kind string, i int, names ...string) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

// Result is the outcome of [Minimize].
type Result struct {
	Status Status

	// X is the best point found. It is nil if the start could not be evaluated.
	X []float64

	// Cost and InitialCost include the factor ½. The true cost at X is within
	// CostError of Cost.
	Cost, InitialCost, CostError float64

	// Remaining bounds the decrease still obtainable in the Gauss–Newton model
	// at X. It is +Inf when that is not known.
	Remaining float64

	// Estimated is set when those bounds rest on an estimate, of a smallest
	// eigenvalue or of an operator's accuracy, rather than on proof.
	Estimated bool

	// Space is ObservationSpace if any subproblem was solved there, and else StateSpace.
	Space Space

	// Background is zero without one. Terms are in the problem's order.
	Background TermResult
	Terms      []TermResult

	// StartMoved is the distance by which the start was moved into the range
	// of B, as a fraction of its distance from the background.
	StartMoved float64

	// StartOutside counts the variables that started outside their bounds.
	StartOutside int

	// These are nil unless they were asked for, and the run ended in time and
	// without an error.
	Uncertainty *Uncertainty
	Signal      *Signal

	// DiagnosticError says why one of those is nil although the run ended well. A
	// diagnostic that fails leaves the rest of the result as it is.
	DiagnosticError error

	Counts  Counts
	History []Iteration
}

// TermResult is one term at the start and at X.
type TermResult struct {
	Cost, InitialCost float64

	// Departures are Values − Operator(x). The background has none.
	Departures, InitialDepartures []float64
}

// Counts is the work of a run, or of part of one.
type Counts struct {
	// Iterations counts the steps tried, and CGIterations the products with
	// the Gauss–Newton matrix, or with JBJᵀ + W, that all subproblems made.
	Iterations, CGIterations int

	// Evaluations counts the points at which the departures were computed, those
	// for finite differences included.
	Evaluations int

	// Cost is that of all products with Jacobians and inner solves, those for
	// the cost and the gradient included.
	Cost operators.Cost
}

// Iteration describes one step.
type Iteration struct {
	Outcome Outcome

	// Cost is at the best point so far. It errs upwards, by a small part of the
	// step's decrease, so that it never seems to rise.
	Cost float64

	// Predicted is the model's decrease, and Ratio the fraction of it gained.
	Predicted, Ratio float64

	// Step is the step's length and Radius its limit, in the B⁻¹-norm, or else
	// with each variable scaled by the norm of its column of the Jacobian.
	Step, Radius float64

	// Subproblem is why CG ended.
	Subproblem subproblem.Status

	// Counts is the work so far, this step included.
	Counts Counts
}
