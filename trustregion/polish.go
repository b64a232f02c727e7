package trustregion

import (
	"context"
	"math"
	"slices"
)

// polish deals with a variable that doubles can place only coarsely, such as the
// centre of a narrow peak at a large frequency. What its rounding is worth would
// hide what the others can still gain. So steps are tried on the cost's word alone,
// and again with every variable held whose own step is lost in rounding. It reports
// whether it moved.
func (m *minimizer) polish(ctx context.Context) (bool, error) {
	q, x := m.model, m.current.x
	resolution := q.resolution
	defer func() {
		if m.model != nil {
			q.resolution = resolution
			m.applyScale()
		}
	}()
	if q.resolution = 0; m.Result.Remaining <= 100*m.cost().noise+m.negligible(m.cost()) {
		return false, nil
	}
	for held := true; held; {
		s, err := m.solveWithinBounds(ctx, aim{math.Inf(1), true})
		if err != nil {
			return false, err
		}
		if !slices.Equal(s.to, x) {
			if moved, err := m.tryProbe(ctx, s); moved || err != nil {
				return moved, err
			}
		}
		held = false
		for j, change := range s.X {
			if m.inverseScale[j] > 0 && math.Abs(change) < epsilon*math.Abs(x[j]) {
				m.inverseScale[j], held = 0, true
			}
		}
	}
	return false, nil
}
