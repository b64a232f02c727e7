package runner_test

import (
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
)

// Each folder holds a run file, and the checkpoint that commit 4db4091 left when it stopped
// early. Never write them anew: every release must go on from them. The first is of a nonlinear
// problem after 3 steps, with the Ritz pairs of those, and the second is after 5 of 12 cycles.
func TestReleasedCheckpointsResumeToTheUninterruptedAnswer(t *testing.T) {
	for _, c := range []struct {
		folder, array string
		steps, cycles int
		tolerance     float64 // relative; about the square root of the run file's, which is on the cost
	}{
		{folder: "ritz", array: "solution.npy", steps: 3, tolerance: 1e-5},
		{folder: "cycled", array: "analyses.npy", cycles: 5, tolerance: 1e-2},
	} {
		t.Run(c.folder, func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", c.folder))); err != nil {
				t.Fatal(err)
			}
			text := string(testkit.Must(os.ReadFile(filepath.Join(dir, "run.yaml"))))
			j := job(t, dir, text)
			j.Resume = true
			resumed := finish(t, j)
			if resumed.ResumedAt != c.steps || resumed.Cycles.ResumedAt != c.cycles {
				t.Errorf("it resumed after %d steps and %d cycles", resumed.ResumedAt, resumed.Cycles.ResumedAt)
			}
			got, want := resumed.array(c.array), solve(t, text).array(c.array)
			if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance <= c.tolerance) {
				t.Errorf("%s is %.2g from that of an uninterrupted run", c.array, distance)
			}
		})
	}
}
