package likelihood

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// A scan takes each parameter as it starts, and this factor above and below.
	scanFactor = 10

	// mostScanned is the number of such points for four parameters. With more parameters, that many are
	// drawn at random.
	mostScanned = 81

	// worthwhile is the gain in log L for which a second maximum is preferred to the first.
	worthwhile = 1
)

// Search is [Problem.Maximize], with a second try if that ends on a plateau or at an edge, as it
// may when a length starts below the spacing of the data. The second starts from the best point
// of a coarse scan about the start.
func (p Problem) Search(ctx context.Context, start []float64) (Result, error) {
	first, err := p.Maximize(ctx, start)
	if err != nil || first.Converged && first.Undetermined() == nil {
		return first, err
	}
	best, least := start, math.Inf(1)
	for _, values := range p.scan(start) {
		if pt, err := p.evaluate(ctx, values); err == nil && pt.cost < least {
			best, least = values, pt.cost
		}
		if err := ctx.Err(); err != nil {
			return first, err
		}
	}
	if slices.Equal(best, start) {
		return first, nil
	}
	if second, err := p.Maximize(ctx, best); err == nil && second.Cost < first.Cost-worthwhile {
		return second, nil
	}
	return first, ctx.Err()
}

func (p Problem) scan(start []float64) (points [][]float64) {
	rng, all := rand.New(rand.NewPCG(7, 8)), math.Pow(3, float64(len(start)))
	for code := range int(min(all, mostScanned)) {
		values := make([]float64, len(start))
		for k, v := range start {
			power := code%3 - 1
			if code /= 3; all > mostScanned {
				power = rng.IntN(3) - 1
			}
			values[k] = min(v*math.Pow(scanFactor, float64(power)), p.Upper[k])
		}
		points = append(points, values)
	}
	return points
}
