package report_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/trustregion"
)

func row(value, before, after float64, leftOut string) experiment.Row {
	nan := math.NaN()
	return experiment.Row{
		Value: value, Lat: nan, Lon: nan, Level: nan, LeftOut: leftOut,
		Departure: assimilation.Departure{Before: before, After: after, SigmaO: 3, SigmaB: 4},
	}
}

// outcome is the analysis of two values, each with σb = 4 and one observation with σo = 3 that
// departs by 5. Another observation is rejected, and one is withheld.
func outcome() *experiment.Outcome {
	group := &experiment.Group{Name: "=sondes", Size: 4, Reject: 4, Withhold: &experiment.Withhold{}, Field: -1}
	o := &experiment.Outcome{
		Experiment: &experiment.Experiment{
			State:  experiment.State{Size: 2, Fields: []experiment.Field{{Name: "t", Units: "K", End: 2}}},
			Groups: []*experiment.Group{group}, Inputs: []string{"run.yaml"},
		},
		Prior: []float64{0, 0}, Truth: []float64{3, -3}, Jq: math.NaN(),
		Groups: []experiment.GroupOutcome{{Group: group, Cost: 0.36, InitialCost: 25.0 / 9, Rows: []experiment.Row{
			row(5, 5, 1.8, ""), row(-5, -5, -1.8, ""), row(50, 50, 46.8, experiment.Rejected), row(4, 4, 0.8, experiment.Withheld),
		}}},
	}
	o.Status, o.X, o.Cost, o.InitialCost, o.Background.Cost = trustregion.Converged, []float64{3.2, -3.2}, 1, 25.0/9, 0.64
	return o
}

// written is an output folder, and the summary that goes with it.
type written struct{ dir, summary string }

func write(t *testing.T, dir string, o *experiment.Outcome) written {
	t.Helper()
	r := report.New(o, report.Solve{InitialCost: o.InitialCost, Products: &page.Recorder{}})
	var summary strings.Builder
	if err := errors.Join(r.Write(dir), r.WriteSummary(&summary, dir)); err != nil {
		t.Fatal(err)
	}
	return written{dir, summary.String()}
}

func (w written) text(name string) string {
	return string(testkit.Must(os.ReadFile(filepath.Join(w.dir, name))))
}

func (w written) array(name, variable string) dataio.Array {
	return testkit.Must(testkit.Must(dataio.Open(filepath.Join(w.dir, name))).Read(variable, nil))
}

// expect checks numbers of result.json, by their paths.
func (w written) expect(t *testing.T, numbers map[string]float64) {
	t.Helper()
	var document any
	if err := json.Unmarshal([]byte(w.text("result.json")), &document); err != nil {
		t.Fatal(err)
	}
	for path, want := range numbers {
		value := document
		for key := range strings.SplitSeq(path, ".") {
			if i, err := strconv.Atoi(key); err == nil {
				value = value.([]any)[i]
			} else {
				value = value.(map[string]any)[key]
			}
		}
		if got, ok := value.(float64); !ok || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s is %v, want %v", path, value, want)
		}
	}
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("there is no %q in:\n%s", want, text)
		}
	}
}

func TestSingleAnalysis(t *testing.T) {
	w := write(t, t.TempDir(), outcome())
	w.expect(t, map[string]float64{
		"diagnostics.two_j_over_m": 1, "diagnostics.jb": 0.64, "diagnostics.jo": 0.36,
		"observations.0.used": 2, "observations.0.left_out.rejected": 1, "observations.0.departures_after.rms": 1.8,
		"observations.0.desroziers.sigma_o": 3, "observations.0.desroziers.sigma_b": 4, "observations.0.withheld.analysis.rms": 0.8,
		"twin.analysis_rmse": 0.2, "twin.background_rmse": 3,
	})
	contains(t, w.summary, "Converged after", "row 2: 50 departs by 50, or 10 standard deviations")
	contains(t, w.text("observations.csv"), "\n'=sondes,2,0,,,50,50,46.8,rejected,,3,4\n")
	if x := w.array("solution.npy", "").Data; !slices.Equal(x, []float64{3.2, -3.2}) {
		t.Errorf("the solution is %v", x)
	}
}

func TestFailureIsNotCalledConverged(t *testing.T) {
	o := outcome()
	o.Status, o.Failure, o.Remaining = trustregion.Failed, errors.New("<the model> died"), math.Inf(1)
	w := write(t, t.TempDir(), o)
	contains(t, w.summary, "Not converged", "the run failed")
	contains(t, w.text("result.json"), `"converged": false`, `"remaining_decrease": null`)
	contains(t, w.text("report.html"), "&lt;the model&gt; died")
}

func TestAGridGetsAnAnalysisFileThatALaterRunRemoves(t *testing.T) {
	o := outcome()
	o.Experiment.Grid, o.Prior = &assimilation.Grid{Lat: []float64{0}, Lon: []float64{0, 10}}, []float64{3.2, 0}
	o.Experiment.Mesh = globe.OnAxes(o.Experiment.Grid.Lat, o.Experiment.Grid.Lon)
	w := write(t, t.TempDir(), o)
	if increment := w.array("analysis.nc", "increment"); !slices.Equal(increment.Data, []float64{0, -3.2}) || increment.Attr("units") != "K" {
		t.Errorf("the increment is %+v", increment)
	}
	write(t, w.dir, outcome())
	if _, err := os.Stat(filepath.Join(w.dir, "analysis.nc")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the earlier run's analysis is still there: %v", err)
	}
}

func TestSeries(t *testing.T) {
	o := outcome()
	o.Experiment.Cycles = &experiment.Cycles{Schedule: assimilation.Schedule{Window: 4, Advance: 2}, Count: 3, BurnIn: 1}
	o.Status, o.Series = trustregion.Stalled, o.Experiment.Series()
	o.Series.Analysis = func(cycle int) ([]float64, error) { return []float64{float64(cycle), 9}, nil }
	for k, status := range []string{"converged", "stalled", "converged"} {
		o.Series.Add(experiment.Cycle{
			Status: status, Cost: 5, InitialCost: 8, Prior: 3, Jq: 1,
			Errors: experiment.Errors{Background: 7, Analysis: float64(k)}, Groups: []experiment.CycleGroup{{Used: k}},
		})
	}
	w := write(t, t.TempDir(), o)
	w.expect(t, map[string]float64{"cycles.completed": 3, "cycles.not_converged": 1, "cycles.without_observations": 1, "twin.analysis_rmse": 1.5})
	contains(t, w.summary, "Not converged in 1 of 3 cycles", "as a mean over cycles 2 to 3")
	contains(t, w.text("cycles.csv"), "\n1,2,2,6,stalled,1,8,5,2,1,0,0,0,7,1\n")
	if a := w.array("analyses.npy", ""); !slices.Equal(a.Shape, []int{3, 2}) || !slices.Equal(a.Data, []float64{0, 9, 1, 9, 2, 9}) {
		t.Errorf("the analyses are %+v", a)
	}
}
