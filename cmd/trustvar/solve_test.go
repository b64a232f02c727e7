package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/linearsystem"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
)

// A matrix too large to factorise is probed, and the results say that this is an estimate.
func TestSolveSaysWhenItsBoundIsEstimated(t *testing.T) {
	const n = 1500
	// Entries ρ^|i−j| have a tridiagonal inverse, which gives the answer.
	const rho = 0.7
	entries, powers := make([]float64, n*n), slices.Repeat([]float64{1}, n)
	for k := 1; k < n; k++ {
		powers[k] = rho * powers[k-1]
	}
	for k := range entries {
		entries[k] = powers[max(k/n-k%n, k%n-k/n)]
	}
	want := slices.Repeat([]float64{(1 - rho) / (1 + rho)}, n)
	want[0], want[n-1] = 1/(1+rho), 1/(1+rho)

	var packed bytes.Buffer
	zip, dir := testkit.Must(gzip.NewWriterLevel(&packed, gzip.BestSpeed)), t.TempDir()
	for _, err := range []error{dataio.WriteNPY(zip, []int{n, n}, entries), zip.Close(), os.WriteFile(filepath.Join(dir, "a.npy.gz"), packed.Bytes(), 0o666)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command("trustvar", "solve", "a.npy.gz")
	cmd.Dir = dir
	summary := string(testkit.Must(cmd.Output()))

	var r linearsystem.Report
	if err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(dir, "a-results", "result.json"))), &r); err != nil {
		t.Fatal(err)
	}
	if p := r.Counts.Products; !r.Converged || !r.BoundsEstimated || r.Evidence != "probe" || p.Double != 1 ||
		p.Single != r.Counts.CGIterations+r.Counts.ProbeIterations || !strings.Contains(summary, "by an estimated bound") {
		t.Errorf("got %+v and\n%s", r, summary)
	}
	e := dt.Sub(testkit.Must(linearsystem.ReadRightHandSide(filepath.Join(dir, "a-results", "solution.npy"), n)), want)
	var excess, best float64
	testkit.Must(operators.NewDense(n, n, entries)).DoNonZero(func(i, j int, v float64) {
		excess, best = excess+e[i]*v*e[j], best+want[i]*v*want[j]
	})
	if excess/best > *r.RelativeError {
		t.Errorf("the error is %g, said to be at most %g", excess/best, *r.RelativeError)
	}
}

func TestReproduceWritesItsFiles(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	tables := string(testkit.Must(exec.Command("trustvar", "reproduce", "-o", dir).Output()))
	if !strings.HasPrefix(tables, string(testkit.Must(os.ReadFile(filepath.Join(dir, "tables.txt"))))) ||
		!strings.Contains(tables, "Table 3: ") || !strings.Contains(tables, "--matrices") {
		t.Errorf("it printed\n%s", tables)
	}
	var document struct {
		Version int
		Tables  []struct{ Rows []json.RawMessage }
	}
	err := json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(dir, "tables.json"))), &document)
	images := testkit.Must(filepath.Glob(filepath.Join(dir, "*.png")))
	if err != nil || document.Version != 1 || len(document.Tables) != 3 || len(document.Tables[2].Rows) != 32 || len(images) != 2 {
		t.Errorf("got %v, version %d, %d tables and the images %v", err, document.Version, len(document.Tables), images)
	}
}
