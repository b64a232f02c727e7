package verify

import "fmt"

// explanations says, by the name of a test, what its failure shows and where to look for the cause.
var explanations = map[string]struct{ meaning, advice string }{
	"adjoint": {
		"its adjoint is not the transpose of its tangent",
		"Every term of the tangent must come once in the adjoint, with the same sign, and the steps in reverse order",
	},
	"tangent": {
		"its tangent is not the derivative of its values, so it is wrong or the operator is not smooth there",
		"Look for a missing term, or for one that is taken at another state",
	},
	"determinism": {
		"it is not deterministic: the same call gives different results",
		"Look for random numbers, or for an array that one call leaves for the next",
	},
	"stepping": {
		"a window in one call ends at another state than its steps in separate calls",
		"Look for something that one step leaves for the next, outside the state",
	},
	"symmetry": {
		"its covariance is not symmetric",
		"Look at the ends of each rank's part, and at the order of the covariance's factors",
	},
}

// Meaning says what the test shows of an operator that does not pass it.
func (t Test) Meaning() string { return explanations[t.Name].meaning }

// MismatchError says that a test has failed.
type MismatchError struct {
	Test     string // its name
	Mismatch float64
}

func (e *MismatchError) Error() string {
	why := explanations[e.Test]
	return fmt.Sprintf("the %s test fails with a relative mismatch of %.1e: %s.\n%s.", e.Test, e.Mismatch, why.meaning, why.advice)
}
