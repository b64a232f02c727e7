package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testproblems"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// serveForced serves x³ + $FORCING, which no run file knows of.
func serveForced() {
	plugins.ServeMap(func(plugins.Setup) (operators.Map, error) {
		forcing, err := strconv.ParseFloat(os.Getenv("FORCING"), 64)
		return plugins.Functions{Inputs: 1, Outputs: 1, Apply: func(dst, x []float64) error {
			dst[0] = x[0]*x[0]*x[0] + forcing
			return nil
		}}, err
	})
}

// The folder holds what a run left when it reached its limit of 4 steps. Never write
// it anew: every release must go on from it, and keep the fields of its result.
func TestFilesOfVersion1StillOpen(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "version1"))); err != nil {
		t.Fatal(err)
	}
	result := func() (fields map[string]any) {
		if err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(dir, "result.json"))), &fields); err != nil {
			t.Fatal(err)
		}
		return fields
	}
	old, runFile := result(), filepath.Join(dir, "run.yaml")

	f := attempt(t, exec.Command("trustvar", "run", runFile, "--resume", "--output", dir))
	got, _ := f.in("a", "b")
	want, _ := fit(t, runFile).in("a", "b")
	if f.code != 0 || f.ResumedAt == nil || *f.ResumedAt != 4 || testproblems.WorstDigits(got, want) < 9 {
		t.Errorf("%s at %v, want %v\n%s", f.Status, got, want, f.stderr)
	}
	keepsFields(t, "result", old, result())
}

func keepsFields(t *testing.T, path string, old, current any) {
	t.Helper()
	switch old := old.(type) {
	case map[string]any:
		for key, value := range old {
			if kept, ok := current.(map[string]any)[key]; ok {
				keepsFields(t, path+"."+key, value, kept)
			} else {
				t.Errorf("%s.%s is gone", path, key)
			}
		}
	case []any:
		if len(old) > 0 {
			keepsFields(t, path+"[0]", old[0], current.([]any)[0])
		}
	}
}
