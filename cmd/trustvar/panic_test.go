package main

import (
	"os"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
)

// brittle indexes out of range when it is first given the summary.
type brittle struct{ lengths []int }

func (b brittle) Write(p []byte) (int, error) { return b.lengths[len(p)], nil }

func TestAPanicHasItsOwnExitCode(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("mean.yaml", []byte("background: {state: [1], covariance: {sigma: 2}}\nobservations: [{values: [6]}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	root := rootCommand()
	root.SetArgs([]string{"run", "mean.yaml"})
	root.SetOut(brittle{})
	root.SetErr(&stderr)
	code := execute(t.Context(), root)
	if text := stderr.String(); code != 4 || !strings.Contains(text, "trustvar: internal error: runtime error: index out of range") ||
		!strings.Contains(text, "not in your input") || strings.Contains(text, "goroutine") {
		t.Errorf("exit code %d, after\n%s", code, text)
	}
	if x := testkit.Must(testkit.Must(dataio.Open("mean-results/solution.npy")).Read("", nil)).Data; x[0] < 4.999 || x[0] > 5.001 {
		t.Errorf("the solution is %v", x)
	}
}
