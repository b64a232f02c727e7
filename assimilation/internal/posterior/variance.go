package posterior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/operators"
)

// The methods that find the variances.
const (
	Exact     = "exact"
	Kriging   = "kriging"
	Perturbed = "perturbed"
)

// Variances are those of the posterior.
type Variances struct {
	Values []float64
	Method string

	// Accuracy is the root mean square of the relative error of their roots. It was measured at
	// so many probes, or is the standard error of so many perturbed analyses.
	Accuracy float64
	Count    int
}

// Limits decide among the methods. Each is a number of unknowns or of observations.
type Limits struct {
	// An exact method is taken at once up to these sizes, at which it takes about a second
	// or less. It takes products in proportion to the first or the second, and the third
	// limits the second times the unknowns.
	FewUnknowns, FewObservations, FewEntries int

	// Up to these it is taken if kriging will not do, as it takes no more products than
	// perturbed analyses would.
	Unknowns, Observations int

	// Kriging tries each of these numbers of neighbours.
	Neighbours []int

	// Beyond this many unknowns, where it takes many times as long as its probes, it first
	// tries half as many.
	ManyUnknowns int
}

// DefaultLimits are those of the library.
var DefaultLimits = Limits{
	FewUnknowns: 400, FewObservations: 1000, FewEntries: 2_000_000,
	Unknowns: MostDense, Observations: 3000,
	Neighbours: []int{128, 400}, ManyUnknowns: 100_000,
}

// Variances takes the cheapest method that is accurate. None exceeds that of the background.
func (l *Linear) Variances(ctx context.Context, limits Limits) (Variances, error) {
	prior, err := variancesOf(ctx, l.B)
	if err != nil {
		return Variances{}, err
	}
	v, err := l.choose(ctx, prior, limits)
	for j := 0; prior != nil && j < len(v.Values); j++ {
		v.Values[j] = max(min(v.Values[j], prior[j]), 0)
	}
	return v, err
}

func (l *Linear) choose(ctx context.Context, prior []float64, limits Limits) (Variances, error) {
	m, _ := l.Dims()
	n, _ := l.B.Dims()
	switch {
	case prior == nil:
		return l.perturbed(ctx, nil)
	case m == 0:
		return Variances{Values: slices.Clone(prior), Method: Exact}, nil
	case n <= limits.FewUnknowns:
		return l.inStateSpace(ctx)
	case m <= limits.FewObservations && m*n <= limits.FewEntries:
		return l.inObservationSpace(ctx, prior)
	}
	if n > limits.ManyUnknowns && limits.Neighbours != nil {
		limits.Neighbours = slices.Concat([]int{limits.Neighbours[0] / 2}, limits.Neighbours)
	}
	if v, err := l.krige(ctx, prior, limits.Neighbours); v.Values != nil || err != nil {
		return v, err
	}
	switch {
	case n <= limits.Unknowns && 2*n <= m:
		return l.inStateSpace(ctx)
	case m <= limits.Observations:
		return l.inObservationSpace(ctx, prior)
	case n <= limits.Unknowns:
		return l.inStateSpace(ctx)
	}
	return l.perturbed(ctx, prior)
}

func (l *Linear) inStateSpace(ctx context.Context) (Variances, error) {
	d, err := l.Dense(ctx)
	if err != nil {
		return Variances{}, err
	}
	return Variances{Values: d.variances(), Method: Exact}, nil
}

func (l *Linear) inObservationSpace(ctx context.Context, prior []float64) (Variances, error) {
	reduction, err := l.Reduction(ctx)
	if err != nil {
		return Variances{}, err
	}
	factor, doubt, err := l.calibrate(ctx, prior)
	if err != nil {
		return Variances{}, err
	}
	v := Variances{Values: reduction, Method: Exact}
	for j, whole := range prior {
		if v.Values[j] = factor*whole - reduction[j]; doubt*whole > 0 {
			v.Accuracy = math.Hypot(v.Accuracy, doubt*whole/max(2*v.Values[j], 0)/math.Sqrt(float64(len(prior))))
		}
	}
	if v.Accuracy > goodEnough {
		return l.perturbed(ctx, prior)
	}
	return v, nil
}

// calibrate returns the mean and the spread of B's true variances over those that it states, at
// some probes. Diffusion around coasts is normalised only to about a thousandth, which
// matters once nearly all of a variance is taken away.
func (l *Linear) calibrate(ctx context.Context, prior []float64) (factor, doubt float64, err error) {
	const rounding = 1e-10
	var ratios []float64
	for _, j := range l.chooseProbes(prior) {
		column, err := l.column(ctx, j)
		if err != nil {
			return 0, 0, err
		}
		ratios = append(ratios, column[j]/prior[j])
	}
	if !slices.ContainsFunc(ratios, func(r float64) bool { return math.Abs(r-1) > rounding }) {
		return 1, 0, nil
	}
	factor, doubt = stat.PopMeanStdDev(ratios, nil)
	return factor, doubt, nil
}

// column returns one of B.
func (l *Linear) column(ctx context.Context, j int32) ([]float64, error) {
	n, _ := l.B.Dims()
	unit, column := make([]float64, n), make([]float64, n)
	unit[j] = 1
	_, err := l.B.Apply(ctx, column, unit, operators.Accuracy{})
	return column, err
}

// Repeating is a block-diagonal covariance whose blocks after the first are all the same.
type Repeating interface {
	Blocks() (first, later operators.Operator, count int)
}

// mostMeasured is the largest covariance whose diagonal is found by a product for each value.
const mostMeasured = 5000

// variancesOf returns the diagonal of b, or nil if that would take too many products.
func variancesOf(ctx context.Context, b operators.Operator) ([]float64, error) {
	n, _ := b.Dims()
	switch b := b.(type) {
	case operators.Structured:
		diagonal, _ := b.Diagonal()
		return diagonal, nil
	case Repeating:
		first, later, count := b.Blocks()
		head, err := variancesOf(ctx, first)
		if head == nil {
			return nil, err
		}
		tail, err := variancesOf(ctx, later)
		if tail == nil {
			return nil, err
		}
		return slices.Concat(head, slices.Repeat(tail, count)), nil
	}
	if n > mostMeasured {
		return nil, nil
	}
	variances, unit, column := make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range unit {
		unit[j] = 1
		if _, err := b.Apply(ctx, column, unit, operators.Accuracy{}); err != nil {
			return nil, err
		}
		variances[j], unit[j] = max(column[j], 0), 0
	}
	return variances, nil
}
