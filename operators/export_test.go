package operators

import "testing"

// RoundEagerly makes every copy seem worth building at once, so that matrices
// small enough for dense algebra are rounded.
func RoundEagerly(t *testing.T) {
	usual := worthwhile
	t.Cleanup(func() { worthwhile = usual })
	worthwhile = thresholds{}
}
