package subproblem

// truncatedStop is the bounded test, and beside it Nash and Sofer's: the last step gained
// less than theta times the mean gain of the steps so far.
//
// Reference: Nash and Sofer, Assessing a search direction within a truncated-Newton method,
// Oper. Res. Lett. 9 (1990).
type truncatedStop struct {
	*boundedStop
	theta, negligible float64
	before            float64 // the decrease at the last test
}

func (t *truncatedStop) test(now *progress) verdict {
	v, q := t.boundedStop.test(now), now.value()
	decrease := -q.q
	gain := decrease - t.before
	t.before = decrease
	// A negligible decrease may be the last, so it is never cut short before its bound is.
	settled := decrease+q.err+v.remaining <= t.negligible
	dwindled := decrease > t.negligible && float64(now.k)*gain < t.theta*decrease
	if !v.done && (settled || dwindled) {
		v.done, v.status = true, SmallDecrease
	}
	return v
}
