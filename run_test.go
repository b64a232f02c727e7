package trustvar_test

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/trustvar/trustvar"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/trustregion"
)

func TestRunGivesTheWeightedMeanAndWritesItsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	const text = "background: {state: [1], covariance: {sigma: 2}}\nobservations: [{values: [6]}]"
	if err := os.WriteFile("mean.yaml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var shown strings.Builder
	r := testkit.Must(trustvar.Run(t.Context(), "mean.yaml", trustvar.Options{Resume: true, Progress: &shown}))
	if r.Status != trustregion.Converged || math.Abs(r.X[0]-5) > 1e-9 || math.Abs(r.Cost-2.5) > 1e-9 {
		t.Errorf("%v at %v, with the cost %v", r.Status, r.X, r.Cost)
	}
	if !bytes.Equal(r.JSON, testkit.Must(os.ReadFile(filepath.Join("mean-results", "result.json")))) {
		t.Error("the result's JSON is not that of its file")
	}
	if len(r.Warnings) != 1 || !strings.Contains(shown.String(), "warning: there is no checkpoint") {
		t.Errorf("the warnings are %q, and it showed %q", r.Warnings, &shown)
	}

	r, err := trustvar.Run(t.Context(), "mean.yaml", trustvar.Options{Set: []string{"colour=red"}})
	if r != nil || err == nil || !strings.Contains(err.Error(), "colour") {
		t.Errorf("an unknown key gave %v and %v", r, err)
	}
}

// brittle indexes out of range when it is first written to.
type brittle struct{ lengths []int }

func (b brittle) Write(p []byte) (int, error) { return b.lengths[len(p)], nil }

func TestRunReturnsAPanicAsAnError(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("mean.yaml", []byte("background: {state: [1]}\nobservations: [{values: [6]}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := trustvar.Run(t.Context(), "mean.yaml", trustvar.Options{Progress: brittle{}})
	if r != nil || err == nil || !strings.Contains(err.Error(), "internal error: runtime error: index out of range") {
		t.Errorf("got %v and %v", r, err)
	}
}

func TestALibraryNeedsTheCommand(t *testing.T) {
	testenv.Slow(t)
	if runtime.GOOS != "linux" {
		t.Skip("compiles a shared library for Linux")
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("examples", "plugin-c"))); err != nil {
		t.Fatal(err)
	}
	compile := exec.Command(testenv.Program(t, "cc"), "-shared", "-fPIC", "-Iplugins/c/include", "-o", filepath.Join(dir, "model.so"), filepath.Join(dir, "model.c"), "-lm")
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	bin := t.TempDir()
	if output, err := exec.Command(testenv.Program(t, "go"), "build", "-o", bin, "./cmd/trustvar").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	path, o := filepath.Join(dir, "run.yaml"), trustvar.Options{Output: t.TempDir()}
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	if r, err := trustvar.Run(t.Context(), path, o); err != nil || r.Status != trustregion.Converged {
		t.Errorf("the result is %v, and the error %v", r, err)
	}
	t.Setenv("PATH", dir)
	if _, err := trustvar.Run(t.Context(), path, o); err == nil || !strings.Contains(err.Error(), "put it on the PATH") {
		t.Errorf("without the command, the error is %v", err)
	}
}
