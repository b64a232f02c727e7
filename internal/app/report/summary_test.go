package report_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/trustregion"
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

// With two observations 2J/m is exponential with a mean of 1, so its range is −log 0.995 to −log 0.005.
func TestConsistencyIsJudgedInWords(t *testing.T) {
	for cost, want := range map[float64][]string{
		1:     {"within its range of 0.00501 to 5.30"},
		5.299: {"2J/m = 5.299", "too high, above its range of 0.005013 to 5.298"},
		9:     {"too high", "a sigma is too small", "Multiplying every sigma by 3 "},
		0.004: {"too low", "a sigma is probably too large, or good rows are being rejected"},
	} {
		o := outcome()
		o.Cost = cost
		w := write(t, t.TempDir(), o)
		contains(t, w.summary, want...)
		contains(t, w.text("report.html"), want...)
		if alert := strings.Contains(w.text("report.html"), `<dd class="alert">`); alert != (cost != 1) {
			t.Errorf("at a cost of %v, the alert is %v", cost, alert)
		}
	}
	o := outcome()
	o.Cost, o.Status = 9, trustregion.IterationLimit
	contains(t, write(t, t.TempDir(), o).summary, "not judged, since the run did not converge")
}
