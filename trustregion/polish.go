package trustregion

import (
	"context"
	"math"
	"slices"
)

// polish deals with a variable that doubles can place only coarsely, such as the
// centre of a narrow peak at a large frequency. The effect of its rounding would
// hide what the others can still gain. So full steps are tried with that effect left out
// of the verdict, and again with every variable held whose own step is lost in rounding.
func (f *fitting) polish(ctx context.Context) (*probe, error) {
	at, q, x, metric := f.at, f.at.quadratic, f.at.current.x, f.scaling.metric
	defer func(resolution float64) {
		q.resolution = resolution
		f.scaling.apply()
	}(q.resolution)
	if q.resolution = 0; at.remaining <= aboveNoise*at.cost().noise+at.negligible(at.cost()) {
		return nil, nil
	}
	for held := true; held; {
		s, err := f.stepper.solve(ctx, f.aimAt(math.Inf(1), true))
		if err != nil {
			return nil, err
		}
		if !slices.Equal(s.to, x) {
			if better, err := (prober{at: at}).try(ctx, s); better != nil || err != nil {
				return better, err
			}
		}
		held = false
		for j, change := range s.X {
			if metric[j] > 0 && math.Abs(change) < epsilon*math.Abs(x[j]) {
				metric[j], held = 0, true
			}
		}
	}
	return nil, nil
}
