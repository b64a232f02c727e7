package runfile_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/configs"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestBundledTwinImprovesOnItsBackground(t *testing.T) {
	testenv.Slow(t)
	for _, seed := range []string{"1", "2", "3"} {
		run := load(t, string(testkit.Must(configs.Read("lorenz96-4dvar"))), "twin.seed="+seed)
		before := floats.Distance(run.Problem.Background.State, run.Truth, 2)
		after := floats.Distance(solve(t, run).X, run.Truth, 2)
		t.Logf("seed %s: RMSE from %.3f to %.3f", seed, before/math.Sqrt(40), after/math.Sqrt(40))
		if after > before/2 {
			t.Errorf("seed %s: the distance from the truth went from %g only to %g", seed, before, after)
		}
	}
}

// The figures are those of a solution by dense algebra.
func TestBundledStationAnalysis(t *testing.T) {
	testenv.NCARG(t, "95031812_sao.cdf")
	run := load(t, string(testkit.Must(configs.Read("stations"))), "solver.tolerance=1e-12")
	counts := map[string]int{}
	for _, row := range run.Groups[0].Rows {
		counts[row.LeftOut]++
	}
	if len(run.Groups[0].Rows) != 2021 || counts["missing value"]+counts["missing position"] != 652 ||
		counts["outside the grid"] != 452 || counts[""] != 917 {
		t.Errorf("the counts are %v", counts)
	}
	if run.Fields[0].Name != "T" || run.Fields[0].Units != "celsius" {
		t.Errorf("the field is %+v", run.Fields[0])
	}

	result := solve(t, run)
	if math.Abs(result.Cost-397.8564793) > 1e-6 {
		t.Errorf("the cost is %.7f", result.Cost)
	}
	for _, p := range []struct{ lat, lon, want float64 }{
		{40, -105, 0.71106}, {42, -87.5, 1.59919}, {26, -80.5, 18.81795}, {47.5, -122.5, 8.30728},
	} {
		i := slices.Index(run.Grid.Lat, p.lat)*len(run.Grid.Lon) + slices.Index(run.Grid.Lon, p.lon)
		if got := result.X[i]; math.Abs(got-p.want) > 1e-3 {
			t.Errorf("at %v, %v: got %.5f, want %v", p.lat, p.lon, got, p.want)
		}
	}
}

// An example with a file name is run by the command's tests instead.
func TestExamplesOfTheManualConverge(t *testing.T) {
	block := regexp.MustCompile("(?s)```yaml\n(.*?)```")
	for _, name := range []string{"run-file", "files", "fits", "bounds", "covariances", "assimilation", "quality-control", "errors", "fields", "models"} {
		page := testkit.Must(os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", name+".md")))
		examples := block.FindAllSubmatch(page, -1)
		if len(examples) == 0 {
			t.Errorf("%s.md has no examples", name)
		}
		for _, example := range examples {
			t.Run(name, func(t *testing.T) {
				run := load(t, string(example[1]))
				if solve(t, run); run.Warnings != nil {
					t.Errorf("warnings: %q", run.Warnings)
				}
			})
		}
	}
}
