package report_test

import (
	"errors"
	"strings"
	"testing"
)

func TestSummaryOwnsUpToAnUncertainCost(t *testing.T) {
	for _, c := range []struct {
		costError, remaining float64
		want                 string
	}{
		{1e-12, 1e-9, "s.\n\n"},
		{0.02, 0, "uncertain by 0.02, which is 2% of it.\n\n"},
		{0, 0.18, "s.\nThe cost might still fall by up to 0.18, which is 18% of it.\n\n"},
		{3, 1, "cannot be told from zero"},
	} {
		o := outcome()
		o.CostError, o.Remaining = c.costError, c.remaining
		if got := write(t, t.TempDir(), o).summary; !strings.Contains(got, c.want) {
			t.Errorf("no %q in\n%s", c.want, got)
		}
	}
}

func TestAFailedDiagnosticIsOnlyAWarning(t *testing.T) {
	o := outcome()
	o.DiagnosticError = errors.New("the signal underflows")
	if text := write(t, t.TempDir(), o).text("result.json"); !strings.Contains(text, "solution: the signal underflows") || !strings.Contains(text, `"converged": true`) {
		t.Error(text)
	}
}
