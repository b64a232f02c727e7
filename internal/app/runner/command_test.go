package runner_test

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// aquiferExample builds a copy of the example, which prints its heads in a format, and returns
// its folder and its run file.
func aquiferExample(t *testing.T, format string) (dir, text string) {
	t.Helper()
	testenv.Program(t, "gfortran")
	dir = t.TempDir()
	testkit.Must(0, os.CopyFS(dir, os.DirFS(filepath.Join(testenv.Root(t), "examples", "command"))))
	example := results{dir: dir}
	testkit.Must(0, os.WriteFile(filepath.Join(dir, "aquifer.f90"), []byte(strings.Replace(example.text("aquifer.f90"), "f12.4", format, 1)), 0o600))
	if output, err := exec.Command(testenv.Program(t, "make"), "-B", "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return dir, fmt.Sprintf("folder: %q\n%s", dir, example.text("run.yaml"))
}

func TestTheFortranExampleTakesNoMoreRunsThanSciPy(t *testing.T) {
	testenv.Slow(t)
	compare := exec.Command(testenv.Python(t, "scipy"), "compare.py", "0.1", "0.03", "0.01") // longer and shorter steps do worse
	_, precise := aquiferExample(t, "es25.16")
	best := solve(t, precise).estimates
	// distance is the worst error of a parameter, in its standard errors.
	distance := func(value func(j int, name string) float64) (worst float64) {
		for j := range 20 {
			name := fmt.Sprint("t", j+1)
			worst = max(worst, math.Abs(value(j, name)-best.Parameters[name])/best.Errors[name])
		}
		return worst
	}

	var text string
	compare.Dir, text = aquiferExample(t, "f12.4")
	got := solve(t, text).estimates
	own := distance(func(_ int, name string) float64 { return got.Parameters[name] })
	if t.Logf("trustvar: %d runs, to within %.3f standard errors", got.Counts.ModelRuns, own); !(own < 0.1) {
		t.Error("that is too far from the minimum")
	}
	for name, sigma := range best.Errors {
		if math.Abs(got.Errors[name]/sigma-1) > 0.1 {
			t.Errorf("the standard error of %s is %v, not %v", name, got.Errors[name], sigma)
		}
	}
	rivals := 0
	for line := range strings.Lines(string(testkit.Must(compare.Output()))) {
		words := strings.Fields(line) // the method, the step, the runs, the cost and the parameters
		theirs := distance(func(j int, _ string) float64 { return testkit.Must(strconv.ParseFloat(words[4+j], 64)) })
		t.Logf("SciPy, %v: to within %.3f", words[:3], theirs)
		if theirs < 0.25 {
			if rivals++; testkit.Must(strconv.Atoi(words[2])) < got.Counts.ModelRuns {
				t.Error("that takes fewer runs")
			}
		}
	}
	if rivals == 0 {
		t.Error("no fit by SciPy reached the minimum")
	}
}
