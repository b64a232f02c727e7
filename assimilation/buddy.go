package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Buddies compares each observation of a term with the analysis made from the others.
type Buddies struct {
	// Departures are the leave-one-out departures: each observation minus what the others
	// predict for it. Sigmas are their standard deviations.
	Departures, Sigmas []float64

	// Rejected lists the rows that failed the check, the worst first. They keep the departures
	// with which they failed, and the other rows have those without them.
	Rejected []int
}

// BuddyCheck returns the leave-one-out departures of each term of p, linearised about x: the
// background's state before an analysis, or the analysis after it. Losses are not counted.
//
// Unless limits is nil, it has a number of standard deviations for each term, or 0 for no limit.
// The row that is farthest beyond its limit is rejected, and the others are then judged without it,
// so that a bad report does not take its neighbours with it.
//
// Up to 1000 observations are each compared with all the others. Among more, each is compared with
// its 40 nearest or, if the operators are known only by their products, within a set of 1000.
func BuddyCheck(ctx context.Context, p trustregion.Problem, x, limits []float64) ([]Buddies, error) {
	if limits != nil && len(limits) != len(p.Terms) {
		return nil, fmt.Errorf("%w: %d limits for %d terms", operators.ErrSize, len(limits), len(p.Terms))
	}
	if i := slices.IndexFunc(limits, func(limit float64) bool { return !(limit >= 0) }); i >= 0 {
		return nil, fmt.Errorf("limit %d (counting from 0) is %v, but must be 0 or more", i, limits[i])
	}
	p.Terms = slices.Clone(p.Terms)
	for i := range p.Terms {
		p.Terms[i].Loss = trustregion.Loss{}
	}
	ctx, release := context.WithCancel(ctx)
	defer release()
	l, err := posterior.Linearize(ctx, p, x)
	if err != nil {
		return nil, err
	}
	var rowLimits []float64
	for i, limit := range limits {
		if limit == 0 {
			limit = math.Inf(1)
		}
		m, _ := l.R.Groups[i].Dims()
		rowLimits = append(rowLimits, slices.Repeat([]float64{limit}, m)...)
	}
	predictions, rejected, err := l.LeaveOneOut(ctx, l.Innovations, rowLimits)
	if err != nil {
		return nil, err
	}
	terms, sigmas, start := make([]Buddies, len(p.Terms)), l.R.Split(predictions.Sigmas), 0
	for i, departures := range l.R.Split(predictions.Errors) {
		terms[i] = Buddies{Departures: departures, Sigmas: sigmas[i]}
		for _, row := range rejected {
			if row >= start && row < start+len(departures) {
				terms[i].Rejected = append(terms[i].Rejected, row-start)
			}
		}
		start += len(departures)
	}
	return terms, nil
}
