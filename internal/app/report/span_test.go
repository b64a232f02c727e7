package report

import "testing"

func TestEqualAnalysisErrorsHaveNoSpan(t *testing.T) {
	for largest, want := range map[number]string{0.250001: "", 2: "0.25 to 2"} {
		var e analysisError
		e.Least, e.Largest = 0.25, largest
		if got := e.span(); got != want {
			t.Errorf("up to %g: got %q, want %q", largest, got, want)
		}
	}
}
