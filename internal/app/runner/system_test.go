package runner_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// squares is a system whose observations are the squares of its variables, taken in turn. The file
// named by Orders, which no fingerprint covers, may hold one word that makes it misbehave.
type squares struct {
	Orders   string
	Rows     int
	tangents int
}

func serveSystem() {
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		s := &squares{Rows: 8}
		if err := setup.Options(s); err != nil {
			return nil, err
		}
		rank, err := system.NewRank(s, system.Alone{})
		return system.Served{Ranks: rank}, err
	})
}

func (s *squares) told(word string) bool {
	text, _ := os.ReadFile(s.Orders)
	return string(text) == word
}

func (*squares) Background() ([]float64, error) { return []float64{1, 2, 3}, nil }

func (s *squares) Covariance(dst, v []float64) error {
	for j := range v {
		dst[j] = v[j] / 4
	}
	if s.told("lean") {
		dst[0] += v[1] / 8
	}
	return nil
}

func (s *squares) Apply(x []float64) (h []float64, err error) {
	for i := range s.Rows {
		h = append(h, x[i%3]*x[i%3])
	}
	if s.told("differ") {
		h[0] += x[0] - 1
	} else if s.told("be undefined") {
		h[5] = math.NaN()
	}
	return h, nil
}

func (s *squares) Tangent(dst, x, dx []float64) error {
	if s.tangents++; s.tangents > 12 && (s.told("die once") && os.Remove(s.Orders) == nil) || s.told("die away from xb") && x[0] != 1 {
		os.Exit(9)
	}
	for i := range dst {
		dst[i] = 2 * x[i%3] * dx[i%3]
	}
	return nil
}

func (s *squares) Adjoint(dst, x, dy []float64) error {
	for i := range dy {
		dst[i%3] += 2 * x[i%3] * dy[i]
	}
	if s.told("forget") {
		dst[2] = 0
	}
	return nil
}

func (s *squares) Writes() bool { return !s.told("be mute") }

func (s *squares) Write(x []float64, folder string) error {
	if s.told("fill the disk") {
		return errors.New("the disk is full")
	}
	return os.WriteFile(filepath.Join(folder, "x.txt"), fmt.Appendf(nil, "%.5f", x), 0o666)
}

const squaresGroups = `
solver: {tolerance: 1e-14}
observations:
  - {name: a, values: [2, .nan, 7, 1.5, 40], covariance: {sigma: 0.5}, loss: {huber: 1.5}%s}
  - {name: b, values: [8, 2.5, 5], withhold: [0, 1, 0], x: [0, 1, 2], covariance: {sigma: 0.3, correlation: soar, length: 1}%s}
`

// squaresRun returns the run file, and a function that tells its system how to behave.
func squaresRun(t *testing.T) (text string, tell func(word string)) {
	orders := filepath.Join(t.TempDir(), "orders")
	text = fmt.Sprintf(squaresGroups, "", "") + fmt.Sprintf("system: {plugin: [%q, serve, system], options: {orders: %q}}", runner.Self()[0], orders)
	return text, func(word string) { testkit.Must(0, os.WriteFile(orders, []byte(word), 0o666)) }
}

func TestASystemGivesTheResultsOfAnOrdinaryRun(t *testing.T) {
	square := `, columns: {p: %s, q: %s}, operator: {formula: "(p*u + q*v + (1 - p - q)*w)^2"}`
	want := solve(t, fmt.Sprintf(squaresGroups, fmt.Sprintf(square, "[1, 0, 0, 1, 0]", "[0, 1, 0, 0, 1]"), fmt.Sprintf(square, "[0, 1, 0]", "[0, 0, 1]"))+
		"parameters: {u: 1, v: 2, w: 3}\nbackground: {state: [1, 2, 3], covariance: {sigma: 0.5}}")
	x, wantRows := want.array("solution.npy"), want.text("observations.csv")

	text, _ := squaresRun(t)
	got := finish(t, job(t, want.dir, text))
	if !(math.Abs(got.Cost/want.Cost-1) <= 1e-12 && math.Abs(got.Diagnostics.Jb/want.Diagnostics.Jb-1) <= 1e-6) || got.text("x.txt") != fmt.Sprintf("%.5f", x) {
		t.Errorf("got %+v at %s, and want %+v at %v", got, got.text("x.txt"), want, x)
	}
	cells := func(table string) (rounded []string) {
		for cell := range strings.SplitSeq(table, ",") {
			var number float64
			if _, err := fmt.Sscan(cell, &number); err == nil {
				cell = fmt.Sprintf("%.4f", number)
			}
			rounded = append(rounded, cell)
		}
		return rounded
	}
	if rows := got.text("observations.csv"); !slices.Equal(cells(rows), cells(wantRows)) {
		t.Errorf("the departures are\n%s\nand not\n%s", rows, wantRows)
	}
	if _, err := os.Stat(filepath.Join(got.dir, "solution.npy")); err == nil {
		t.Error("the ordinary run's solution passes for the system's")
	}
}

func mustSay(t *testing.T, err error, badInput bool, want ...string) {
	t.Helper()
	if err == nil || runner.BadInput(err) != badInput || slices.ContainsFunc(want, func(w string) bool { return !strings.Contains(err.Error(), w) }) {
		t.Errorf("the error is %v, and should say %q, and be of bad input: %v", err, want, badInput)
	}
}

func TestASystemIsRestartedAndResumed(t *testing.T) {
	testenv.Slow(t)
	text, tell := squaresRun(t)
	want := solve(t, text)

	tell("die once")
	j := job(t, t.TempDir(), text)
	if got := finish(t, j); got.Cost != want.Cost || j.Experiment.PluginRestarts() != 1 {
		t.Errorf("the cost is %v and not %v, after %d restarts", got.Cost, want.Cost, j.Experiment.PluginRestarts())
	}

	dir := t.TempDir()
	resume := func(word string, set ...string) (results, error) {
		tell(word)
		j := job(t, dir, text, set...)
		j.Resume = true
		return attempt(t.Context(), j)
	}
	_, err := resume("die away from xb", "system.max_restarts=2")
	mustSay(t, err, false, "died during a product", "gave up after restarting it 2 times", "--resume")
	_, err = resume("differ")
	mustSay(t, err, true, "cannot resume", "the cost at its point was")
	_, err = resume("fill the disk")
	mustSay(t, err, false, "the analysis was found, but not saved", "the disk is full", "--resume")
	_, err = resume("differ")
	mustSay(t, err, true, "cannot resume", "does not give the results that it gave before")
	_, err = resume("", "system.options.rows=8")
	mustSay(t, err, true, "system.options.rows is new")
	if got, err := resume(""); err != nil || got.ResumedAt == 0 || got.text("x.txt") != want.text("x.txt") {
		t.Errorf("the run ends with %+v, and the error %v", got, err)
	}
}

func TestAFaultySystemIsNamed(t *testing.T) {
	testenv.Slow(t)
	text, tell := squaresRun(t)
	for _, c := range []struct {
		word     string
		badInput bool
		want     string
	}{
		{"forget", false, "system: the adjoint test fails"},
		{"lean", true, "system: its covariance is not symmetric"},
		{"be undefined", true, "at the start it gives NaN"},
	} {
		tell(c.word)
		_, err := attempt(t.Context(), job(t, t.TempDir(), text))
		mustSay(t, err, c.badInput, c.want)
	}
	tell("differ")
	r, err := attempt(t.Context(), job(t, t.TempDir(), text))
	if result := r.text("result.json"); err != nil || r.Status != "stalled" || !strings.Contains(result, "system: at the final point, its tangent is not the derivative") {
		t.Errorf("with a wrong tangent the error is %v, and the result\n%s", err, result)
	}
	if r.text("x.txt") == "[1.00000 2.00000 3.00000]" {
		t.Error("the tests at the final point have left the ranks at the background")
	}
}

func TestASystemThatSavesNothingSaysSo(t *testing.T) {
	text, tell := squaresRun(t)
	var warnings []string
	j := job(t, t.TempDir(), text)
	j.Warn, j.Deliver = func(more ...string) { warnings = append(warnings, more...) }, func(*report.Report) error { return nil }
	testkit.Must(j.Do(t.Context()))
	tell("be mute")
	all := strings.Join(append(warnings, job(t, t.TempDir(), text).Warnings...), "\n")
	if !strings.Contains(all, "the run has no output folder") || !strings.Contains(all, "it has no method write") {
		t.Errorf("the warnings are %q", all)
	}
}

func TestWhatCannotGoWithASystemIsRefused(t *testing.T) {
	text, _ := squaresRun(t)
	path := filepath.Join(t.TempDir(), "run.yaml")
	testkit.Must(0, os.WriteFile(path, []byte(text), 0o666))
	self := runner.Self()[0]
	refusals := map[string]string{
		"system.options.rows=9": "apply gives 9 simulated observations, but the groups have 8 rows",
		"system.workers=2":      "system.workers: has no effect",
		"system.plugin=null":    "needs one of the keys plugin, library or attach",
		"solver.space=state":    "solver.space: cannot be state with system",
		fmt.Sprintf("system={plugin: [%q, serve, lorenz63]}", self):                                                         "a system is needed here",
		fmt.Sprintf("system=null;initial=[1, 2];observations=[{values: 1, operator: {plugin: [%q, serve, system]}}]", self): `belongs under the key "system"`,
	}
	for key := range strings.FieldsSeq(`background model time grid size initial parameters bounds cycle ensemble twin diagnostics
		observations.0.operator observations.0.level observations.0.step observations.0.repeat_at observations.0.time
		observations.0.reject observations.0.buddy_check`) {
		refusals[key+"=1"] = strings.Replace(key, ".0", "[0]", 1) + ": cannot go with system: "
	}
	for set, want := range refusals {
		_, err := runner.Open(t.Context(), path, runfile.Options{Set: strings.Split(set, ";")})
		mustSay(t, err, true, want)
	}
	_, err := runfile.LoadFamily(t.Context(), path, runfile.Options{}, nil)
	mustSay(t, err, true, "tune needs the background and its covariance on the host")
}
