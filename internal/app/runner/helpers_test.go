package runner_test

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/trustvar/trustvar/configs"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/plugins/models"
)

// TestMain lets the test binary serve the bundled models, and a system.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != "serve" {
		m.Run()
	} else if os.Args[2] == "system" {
		serveSystem()
	} else if err := models.Serve(os.Args[2]); err != nil {
		panic(err)
	}
}

func bundled(name string) string { return string(testkit.Must(configs.Read(name))) }

// results is an output folder, with the parts of its result.json that the tests read.
type results struct {
	dir         string
	Status      string
	ResumedAt   int `json:"resumed_at"`
	Cost        float64
	InitialCost float64 `json:"initial_cost"`
	Diagnostics struct{ Jb, Jq, Jo float64 }
	Twin        struct {
		RMSE float64 `json:"analysis_rmse"`
	}
	Cycles struct {
		Completed int
		ResumedAt int `json:"resumed_at"`
	}
	History []struct {
		Outcome string
		Cost    float64
	}
	Warnings []string
	Ensemble struct {
		Spread float64 `json:"analysis_spread"`
	}
	AnalysisError struct {
		Method   string
		Accuracy float64
	} `json:"analysis_error"`
	estimates
}

// estimates is what result.json says of a fit, or of a model's estimated options.
type estimates struct {
	Parameters map[string]float64
	Errors     map[string]float64 `json:"standard_errors"`
	OnBounds   []string           `json:"on_bounds"`
	Counts     struct {
		ModelRuns int `json:"model_runs"`
	}
}

func (r results) array(name string) []float64 {
	return testkit.Must(testkit.Must(dataio.Open(filepath.Join(r.dir, name))).Read("", nil)).Data
}

func (r results) text(name string) string {
	return string(testkit.Must(os.ReadFile(filepath.Join(r.dir, name))))
}

func options(set ...string) runfile.Options {
	return runfile.Options{Set: set, Builtin: func(name string) ([]string, error) { return runner.Self("serve", name), nil }}
}

// job loads a run file, whose results will go to dir.
func job(t *testing.T, dir, text string, set ...string) runner.Job {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	run, err := runner.Open(t.Context(), path, options(set...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = run.Close() })
	return runner.Job{
		Run: run, Dir: dir, Display: progress.New(io.Discard), Warn: func(...string) {},
	}
}

func attempt(ctx context.Context, j runner.Job) (r results, failure error) {
	r.dir = j.Dir
	report, failure := j.Do(ctx)
	if report == nil {
		return r, failure
	}
	return *testkit.Must(&r, json.Unmarshal([]byte(r.text("result.json")), &r)), failure
}

func finish(t *testing.T, j runner.Job) results {
	t.Helper()
	r, err := attempt(t.Context(), j)
	if err != nil || r.Status != "converged" {
		t.Fatalf("the status is %q, and the error %v", r.Status, err)
	}
	return r
}

func solve(t *testing.T, text string, set ...string) results {
	t.Helper()
	return finish(t, job(t, t.TempDir(), text, set...))
}
