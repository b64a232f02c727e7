package assimilation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// Ensemble is a background given by some states, in whose span an analysis needs no
// derivatives. The method is 4D-EnVar with outer loops. Cycled, it is the iterative ensemble
// Kalman smoother of Bocquet and Sakov.
type Ensemble struct {
	// Members are two or more states at the start of the window. Their mean is the
	// background, and their covariance is B.
	Members [][]float64

	// Inflation multiplies their differences from the mean before the analysis. 0 means 1.
	Inflation float64

	// Localisation may be nil.
	Localisation *Localisation

	// Seed, unless it is 0, decides a random rotation of the analysed members, which keeps
	// their mean and covariance. A series of cycles needs that, with a new seed for each.
	Seed uint64
}

// Localisation gives each position an analysis of its own, in which an observation's weight
// is multiplied by a correlation function of its distance, and is zero once that is under 0.001.
//
// Distances are straight lines, so give a ring as a circle and the globe as a sphere.
type Localisation struct {
	Correlation covariance.Correlation
	Length      float64

	// State has the position of each value. It may stop short: values beyond it, such as a
	// model's parameters, take the mean of what all the local analyses make of them.
	State [][3]float64

	// Observations has the position of each value of each term, one term after another.
	Observations [][3]float64
}

// An ensemble's sensitivities are regressions over its spread, which a tighter tolerance would
// not make truer, and each step runs every member.
const defaultEnsembleTolerance, defaultEnsembleSteps = 1e-3, 30

// Analyse minimises a problem, such as a [Window]'s, in the span of the members, and returns the
// analysed members with the result, whose X is their mean. It calls only Evaluate. The members
// take the place of the problem's Background, which may be nil. Bounds and losses are refused.
//
// Each step runs the members about the current point, with the spread of the current analysis,
// and regresses what they simulate on their weights. The status is Converged when the
// Gauss–Newton model so made promises a decrease of at most Tolerance times the cost. For a
// linear problem without localisation that is the Kalman smoother's mean and covariance.
// Otherwise it is a fixed point of the iteration, and not exactly a minimum of the cost.
//
// Of the settings it reads Tolerance (by default 1e-3), MaxIterations (30), MaxTime, and the
// observer's Start and Step. After an error, the result and the members are the last that were
// accepted, or have no values if the first run failed.
func (e Ensemble) Analyse(ctx context.Context, p trustregion.Problem, s trustregion.Settings) (trustregion.Result, [][]float64, error) {
	if err := e.validate(p, s); err != nil {
		return trustregion.Result{}, nil, fmt.Errorf("%w: %w", trustregion.ErrInput, err)
	}
	s.Tolerance, s.MaxIterations = cmp.Or(s.Tolerance, defaultEnsembleTolerance), cmp.Or(s.MaxIterations, defaultEnsembleSteps)
	prior := transform.Of(e.Members)
	prior.Inflate(cmp.Or(e.Inflation, 1))
	if len(p.Terms) == 0 {
		return trustregion.Result{Status: trustregion.Converged, X: prior.Mean}, prior.Members(), nil
	}
	runs := newMemberRuns(p, s.Tolerance)
	domains, err := e.Localisation.domains(len(prior.Mean), runs.rows)
	if err != nil {
		return trustregion.Result{}, nil, fmt.Errorf("%w: localisation: %w", trustregion.ErrInput, err)
	}
	loop := &smoother{runs: runs, settings: s, direct: domains.Localised() && runs.linear() && !runs.correlated}
	if loop.span, err = transform.NewSpan(prior, domains, !loop.direct); err != nil {
		return trustregion.Result{}, nil, err
	}
	result, analysis, err := loop.run(ctx)
	if result.X == nil {
		return result, nil, err
	}
	if e.Seed != 0 {
		analysis = analysis.Rotated(sample.NewStream(e.Seed, "rotation").Normal)
	}
	return result, analysis.Members(), err
}

func (e Ensemble) validate(p trustregion.Problem, s trustregion.Settings) error {
	switch {
	case len(e.Members) < 2 || len(e.Members[0]) == 0:
		return fmt.Errorf("an ensemble needs two members or more that are not empty, and has %d members", len(e.Members))
	case !(e.Inflation >= 0 && e.Inflation < math.Inf(1)):
		return fmt.Errorf("the inflation must be positive and finite, but is %v", e.Inflation)
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return fmt.Errorf("the tolerance must lie between 0 and 1, but is %v", s.Tolerance)
	case s.MaxIterations < 0 || s.MaxTime < 0:
		return fmt.Errorf("the limits on iterations and time must not be negative, but are %d and %v", s.MaxIterations, s.MaxTime)
	case p.Lower != nil || p.Upper != nil:
		return errors.New("an ensemble cannot keep to bounds")
	}
	n := len(e.Members[0])
	for k, member := range e.Members {
		if len(member) != n {
			return fmt.Errorf("%w: member %d (counting from 0) has %d values, but the first has %d", operators.ErrSize, k, len(member), n)
		}
		if i := kernels.FirstNotFinite(member); i >= 0 {
			return fmt.Errorf("value %d of member %d (counting from 0) is %v, but must be finite", i, k, member[i])
		}
	}
	states := n
	if p.Model != nil {
		var inputs int
		if states, inputs = p.Model.Dims(); inputs != n {
			return fmt.Errorf("%w: the problem has %d unknowns, but a member has %d values", operators.ErrSize, inputs, n)
		}
	}
	rows := 0
	for i, t := range p.Terms {
		if err := checkEnsembleTerm(t, states); err != nil {
			return Observations{Name: t.Name}.blame(i, err)
		}
		outputs, _ := t.Operator.Dims()
		rows += outputs
	}
	// The prior, two iterates and their members; the trajectories; and two linearisations.
	count := float64(len(e.Members))
	return memory.Check(fmt.Sprintf("an analysis with %d members of %d values", len(e.Members), n), 8*count*(float64(5*n+states+4*rows)+8*count))
}

func checkEnsembleTerm(t trustregion.Term, states int) error {
	if t.Operator == nil {
		return errors.New("the term has no operator")
	}
	if t.Loss != (trustregion.Loss{}) {
		return errors.New("an ensemble cannot use a loss")
	}
	if i := kernels.FirstNotFinite(t.Values); i >= 0 {
		return fmt.Errorf("value %d (counting from 0) is %v, but must be finite", i, t.Values[i])
	}
	if t.Values == nil {
		outputs, _ := t.Operator.Dims()
		t.Values = make([]float64, outputs)
	}
	return Observations{Operator: t.Operator, Values: t.Values, Weight: t.Weight}.validate(states, false)
}

// domains returns those of n values and m observations.
func (l *Localisation) domains(n, m int) (*transform.Domains, error) {
	if l == nil {
		return transform.Whole(n, m), nil
	}
	if len(l.State) == 0 || len(l.State) > n || len(l.Observations) != m {
		return nil, fmt.Errorf("%w: it has %d positions for a state of %d values, and %d for %d observations",
			operators.ErrSize, len(l.State), n, len(l.Observations), m)
	}
	return transform.Local(l.State, l.Observations, l.Correlation, l.Length)
}
