package subproblem

// truncatedStop is the bounded test, and beside it Nash and Sofer's: the last step gained
// less than theta times the mean gain of the steps so far.
//
// Reference: Nash and Sofer, Assessing a search direction within a truncated-Newton method,
// Oper. Res. Lett. 9 (1990).
type truncatedStop struct {
	*boundedStop
	theta  float64
	before float64 // the decrease at the last test
}

func (t *truncatedStop) test(now *progress) verdict {
	v := t.boundedStop.test(now)
	decrease := -now.value().q
	gain := decrease - t.before
	t.before = decrease
	// A decrease that the tolerance cannot notice may be the last, so its bound is worth finishing.
	if v.done || now.k == 0 || float64(now.k)*gain >= t.theta*decrease || decrease <= now.costTolerance*now.cost {
		return v
	}
	v.done, v.status = true, SmallDecrease
	return v
}
