package runner_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/numerics/radial"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
)

func (r results) memberCovariance(n int) *mat.SymDense {
	members, cov := r.array("members.npy"), new(mat.SymDense)
	stat.CovarianceMatrix(cov, mat.NewDense(len(members)/n, n, members), nil)
	return cov
}

// rotation turns a state of two values, the first of which is observed at four steps.
const rotation = `
model: {matrix: [[0.8, 0.6], [-0.6, 0.8]]}
background:
  state: [1, 2]
  covariance: {ensemble: [[4, 5], [6, 5], [5, 8]], weight: 2}
ensemble: {inflation: 1.1}
cycle: {window: 1}
observations: [{values: [3, 1, -2, -4], step: [1, 2, 3, 4], operator: {select: 0}, covariance: {sigma: 0.5}}]
solver: {tolerance: 1e-12}
`

// filterRotation returns the mean and the covariance at the end of each cycle. The mean is analysed
// with the covariance static·I + weight·P at the window's start.
func filterRotation(p *mat.Dense, static, weight float64) (means []float64, covariances []*mat.Dense) {
	m, x := mat.NewDense(2, 2, []float64{0.8, 0.6, -0.6, 0.8}), mat.NewVecDense(2, []float64{1, 2})
	for _, y := range []float64{3, 1, -2, -4} {
		var forecast, loss mat.Dense
		forecast.Product(m, p, m.T())
		forecast.Scale(1.1*1.1, &forecast)
		x.MulVec(m, mat.VecDenseCopyOf(x))
		b := mat.NewVecDense(2, []float64{static + weight*forecast.At(0, 0), weight * forecast.At(1, 0)}) // a rotation keeps I
		x.AddScaledVec(x, (y-x.AtVec(0))/(b.AtVec(0)+0.25), b)
		loss.Outer(1/(forecast.At(0, 0)+0.25), forecast.ColView(0), forecast.ColView(0))
		p = new(mat.Dense)
		p.Sub(&forecast, &loss)
		means, covariances = append(means, x.RawVector().Data...), append(covariances, p)
	}
	return means, covariances
}

func TestCycledEnsembleIsTheKalmanFilter(t *testing.T) {
	means, covariances := filterRotation(mat.NewDense(2, 2, []float64{2, 0, 0, 6}), 0, 1)
	for _, cycle := range []string{"{window: 1}", "{window: 0, advance: 1}"} {
		set := []string{"cycle=" + cycle}
		if strings.Contains(cycle, "advance") { // the first cycle only forecasts, and inflates
			set = append(set, fmt.Sprint("background.covariance.weight=", 2/1.1/1.1))
		}
		r := solve(t, rotation, set...)
		analyses, rows := r.array("analyses.npy"), r.records("cycles.csv")
		expect(t, "the analyses", analyses[len(analyses)-8:], means)
		for k, row := range rows[len(rows)-4:] {
			expect(t, "the spread", []float64{testkit.Must(strconv.ParseFloat(row["analysis_spread"], 64))}, []float64{math.Sqrt(mat.Trace(covariances[k]) / 2)})
		}
		expect(t, "the members' variance", []float64{mat.Trace(r.memberCovariance(2))}, []float64{mat.Trace(covariances[3])})
	}
}

func TestEnsembleAgreesWithTheVariationalAnalysisOfItsCovariance(t *testing.T) {
	set := []string{"cycle=null", withError, "observations.0.covariance={sigma: 0.5, correlation: soar, length: 1, nugget: 0.2}"}
	got, want := solve(t, rotation, append(set, "ensemble.inflation=1")...), solve(t, rotation, append(set, "ensemble=null")...)
	for _, file := range []string{"solution.npy", "analysis_error.npy"} {
		expect(t, file, got.array(file), want.array(file))
	}
	expect(t, "Jb and Jo", []float64{got.Diagnostics.Jb, got.Diagnostics.Jo}, []float64{want.Diagnostics.Jb, want.Diagnostics.Jo})
}

func TestCycledEnsembleFeedsAHybridCovariance(t *testing.T) {
	set := []string{"ensemble.members=5", "background.covariance={hybrid: [{weight: 0.3, sigma: 1}, {weight: 0.7, ensemble: cycled}]}"}
	var first mat.Dense // of the members as they were drawn
	first.Scale(1/1.1/1.1, solve(t, rotation, append(set, "cycle.count=1", "observations.0.step=[2, 3, 4, 5]")...).memberCovariance(2))
	means, _ := filterRotation(&first, 0.3, 0.7)
	expect(t, "the analyses", solve(t, rotation, set...).array("analyses.npy"), means)
}

// One observation moves each point as a Kalman filter would whose R is divided by the taper.
func TestLocalisationKnowsTheGeometry(t *testing.T) {
	const taper = "{correlation: gaspari-cohn, length: %v%s}"
	chord := func(radius, degrees float64) float64 { return 2 * radius * math.Abs(math.Sin(degrees*math.Pi/360)) }
	for name, c := range map[string]struct {
		text, taper string
		distance    func(i int) float64 // in lengths, from the observation
	}{
		"line": {"size: 8\nobservations: [{values: [3], operator: {select: 1}}]", fmt.Sprintf(taper, 3, ""),
			func(i int) float64 { return math.Abs(float64(i-1)) / 3 }},
		"ring": {"size: 8\nobservations: [{values: [3], operator: {select: 0}}]", fmt.Sprintf(taper, 1, ", period: 8"),
			func(i int) float64 { return chord(4/math.Pi, 45*float64(i)) }},
		"between two points": {"size: 8\nobservations: [{values: [3], operator: {matrix: [[0, 0, 0.5, 0.5, 0, 0, 0, 0]]}}]", fmt.Sprintf(taper, 2, ""),
			func(i int) float64 { return math.Abs(float64(i)-2.5) / 2 }},
		"equator": {"grid: {lat: [0, 80], lon: {from: 0, to: 330, step: 30}}\nobservations: [{values: [3], lat: [0], lon: [-10], operator: interpolate}]", fmt.Sprintf(taper, 3000, ""),
			func(i int) float64 {
				return chord(6371, 30*float64(i%12)+10+float64(i/12)*(170-30*float64(i%12))) / 3000
			}},
	} {
		// The members are constant fields, so the variance is 2 and every correlation is 1.
		n := map[bool]int{true: 24, false: 8}[name == "equator"]
		r := solve(t, c.text, "ensemble.localisation="+c.taper,
			fmt.Sprintf("background={state: 0, covariance: {ensemble: [[%s], [%s]]}}", strings.Repeat("-1,", n), strings.Repeat("1,", n)))
		for i, x := range r.array("solution.npy") {
			if weight := radial.GaspariCohn(c.distance(i)); !(math.Abs(x-3*2*weight/(2*weight+1)) <= 1e-12) && (weight > 1e-3 || x != 0) {
				t.Errorf("%s: value %d is %v, at a weight of %v", name, i, x, weight)
			}
		}
	}
}

func TestLocalisationOnEveryKindOfMesh(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		file, state string
		lat, lon    float64
	}{
		{"ostia_2months.nc", "variable: surface_temperature, at: {time: 0}", 0, -140},
		{"nam211_2t_cfgrib.nc", "variable: t2m", 39.74, -104.99},
		{"rotated_pole.nc", "variable: air_pressure_at_sea_level", 51.5, -0.12},
	} {
		j := job(t, t.TempDir(), fmt.Sprintf(`
background: {state: {file: %q, %s}, covariance: {sigma: 2}}
ensemble: {members: 5, localisation: {correlation: gaspari-cohn, length: 400}}
observations: [{values: [310], lat: [%v], lon: [%v], operator: interpolate}]`, testenv.Shared(t, "fields/"+c.file), c.state, c.lat, c.lon))
		r, e := finish(t, j), j.Experiment
		background, near := e.Unmask(e.Background.State), 0
		for i, x := range r.array("solution.npy") {
			lat, lon := e.Mesh.At(i)
			sin, cos := func(d float64) float64 { return math.Sin(d * math.Pi / 180) }, func(d float64) float64 { return math.Cos(d * math.Pi / 180) }
			distance := 6371 * math.Acos(sin(lat)*sin(c.lat)+cos(lat)*cos(c.lat)*cos(lon-c.lon))
			if moved := math.Abs(x-background[i]) > 1e-9; math.IsNaN(x) != math.IsNaN(background[i]) ||
				moved && distance > 800 || !moved && distance < 600 && !math.IsNaN(x) {
				t.Fatalf("%s: at %v km the increment is %v", c.file, distance, x-background[i])
			} else if moved {
				near++
			}
		}
		if near == 0 || len(r.array("members.npy")) != 5*len(background) {
			t.Errorf("%s: %d points moved, and the members have %d values", c.file, near, len(r.array("members.npy")))
		}
	}
}

func TestRejectGoesByTheSpreadOfTheMembers(t *testing.T) {
	// The first departure is 20 standard deviations of the observation, and 4 with the members' 2.4.
	for limit, rejected := range map[float64]bool{3.5: true, 4.5: false} {
		r := solve(t, rotation, "ensemble.inflation=1.3", "observations.0.values=[12, 1, -2, -4]", fmt.Sprint("observations.0.reject=", limit))
		if row := r.records("observations.csv")[0]; strings.Contains(fmt.Sprint(row), "rejected") != rejected {
			t.Errorf("at a limit of %v the row is %v", limit, row)
		}
	}
}

const localisedTwin = `
size: 12
model: {builtin: lorenz96}
cycle: {count: 8, window: 2, advance: 1}
twin: {seed: 1, truth: 8, perturbation: 1, spin_up: 50}
ensemble: {members: 6, inflation: 1.05, localisation: {correlation: gaspari-cohn, length: 3, period: 12}}
background: {covariance: {sigma: 0.5}}
observations: [{covariance: {sigma: 0.5, correlation: soar, length: 0.5, nugget: 0.5}, reject: 2.5, withhold: 0.2}]
`

func sameFiles(t *testing.T, got, want results) {
	t.Helper()
	for _, file := range []string{"members.npy", "analyses.npy", "cycles.csv", "observations.csv"} {
		if got.text(file) != want.text(file) {
			t.Errorf("%s differs", file)
		}
	}
}

// underived fails if it is asked for a derivative.
type underived struct{ operators.Map }

func (underived) Linearize(context.Context, []float64) (operators.Linear, error) {
	return nil, errors.New("a derivative was asked for")
}

func TestEnsembleNeedsNoDerivativesAndAnyNumberOfWorkers(t *testing.T) {
	want := solve(t, localisedTwin)
	sameFiles(t, solve(t, localisedTwin, "model.workers=3"), want)
	j := job(t, t.TempDir(), localisedTwin)
	j.Experiment.Model = underived{j.Experiment.Model}
	if err := j.Rehearse(t.Context()); err != nil {
		t.Error(err)
	}
	sameFiles(t, finish(t, j), want)
	if solve(t, localisedTwin, "ensemble.seed=5").text("members.npy") == want.text("members.npy") {
		t.Error("the seed has no effect")
	}
}

func TestResumedEnsembleGivesTheSameFiles(t *testing.T) {
	testenv.Slow(t)
	hybrid := strings.Replace(localisedTwin, "{covariance: {sigma: 0.5}}", "{covariance: {hybrid: [{weight: 0.2, sigma: 1}, {weight: 0.8, ensemble: cycled}]}}", 1)
	estimating := strings.Replace(localisedTwin, "lorenz96}", "lorenz96, estimate: {forcing: {mean: 7, sigma: 1}}}", 1)
	for _, text := range []string{localisedTwin, hybrid, estimating} {
		want := solve(t, text)
		for at, stop := range map[int]func(dir string){
			0: func(dir string) { finish(t, job(t, dir, text, "cycle.count=1")) },
			1: func(dir string) { testkit.Must(attempt(t.Context(), job(t, dir, text, "solver.max_time=1e-9"))) },
			3: func(dir string) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				j := job(t, dir, text)
				j.Display = progress.New(&canceller{4, cancel})
				if _, err := attempt(ctx, j); !errors.Is(err, context.Canceled) {
					t.Error(err)
				}
			},
			4: func(dir string) { finish(t, job(t, dir, text, "cycle.count=5")) },
			7: func(dir string) { finish(t, job(t, dir, text)) },
		} {
			j := job(t, t.TempDir(), text)
			stop(j.Dir)
			j.Resume = true
			got := finish(t, j)
			if sameFiles(t, got, want); got.Cycles.ResumedAt != at {
				t.Errorf("resumed at %d, want %d", got.Cycles.ResumedAt, at)
			}
		}
	}
}

func TestMembersOfAnotherRunAreRefused(t *testing.T) {
	first, other := solve(t, rotation), solve(t, rotation, "ensemble.inflation=1.2")
	path, own, journal := filepath.Join(first.dir, checkpoint.MembersName), first.text(checkpoint.MembersName), first.text(checkpoint.JournalName)
	for want, members := range map[string]string{"is not of any cycle": other.text(checkpoint.MembersName), "checksum": own[:len(own)-1], "the members of the ensemble": ""} {
		if testkit.Must(0, os.WriteFile(path, []byte(members), 0o600)); members == "" {
			testkit.Must(0, os.Remove(path))
		}
		j := job(t, first.dir, rotation)
		j.Resume = true
		if _, err := j.Do(t.Context()); err == nil || !strings.Contains(err.Error(), want) || first.text(checkpoint.JournalName) != journal {
			t.Errorf("got %v, want %q and the journal unchanged", err, want)
		}
	}

	stopped := testkit.Must(attempt(t.Context(), job(t, t.TempDir(), rotation, "solver.max_time=1e-9")))
	kept, j := stopped.text(checkpoint.MembersName), job(t, stopped.dir, rotation, "cycle.count=1")
	j.Resume = true
	if _, err := j.Do(t.Context()); err == nil || !strings.Contains(err.Error(), "raise cycle.count") {
		t.Errorf("got %v", err)
	}
	if finish(t, job(t, stopped.dir, rotation)).text(checkpoint.PreviousMembersName) != kept {
		t.Error("a fresh start did not keep the members of an unfinished run")
	}
}

func TestEnsembleRefusesWhatItCannotDo(t *testing.T) {
	const cycled, taper = "{weight: 1, ensemble: cycled}", "ensemble.localisation={correlation: gaussian, length: 0.2}"
	path := filepath.Join(t.TempDir(), "run.yaml")
	testkit.Must(0, os.WriteFile(path, []byte(rotation), 0o600))
	for want, set := range map[string][]string{
		"kept within bounds":          {"bounds.lower=0"},
		"takes the model to be exact": {"model.error.sigma=1"},
		"a transformed option":        {"model={builtin: lorenz96, estimate: {forcing: {mean: 6, sigma: 2, lower: 0}}}"},
		"leave fgat out":              {"model.fgat=true"},
		"use reject for outliers":     {"observations.0.loss={huber: 1}"},
		"buddy_check: conflicts":      {"observations.0.buddy_check=3"},
		"samples: conflicts":          {"diagnostics.samples=3"},
		"averaging_kernel: conflicts": {"diagnostics.averaging_kernel=true"},
		"the mean of the members":     {"cycle=null", "initial=0"},
		"needs a background":          {"background=null"},
		"is 4, but the first members": {"ensemble.members=4"},
		"how many to draw":            {"background.covariance={sigma: 1}"},
		"a factor of 1 or more":       {"ensemble.inflation=0.05"},
		"too large for memory":        {"size=10000000", "model=identity", "background={state: 0}", "ensemble.members=10000"},
		"localisation of its own":     {"background.covariance.localisation={correlation: matern, length: 1}"},
		"needs another part":          {"ensemble.members=3", "background.covariance={hybrid: [" + cycled + "]}"},
		"needs the key cycle":         {"ensemble.members=3", "cycle=null", "background.covariance={hybrid: [{weight: 1, sigma: 1}, " + cycled + "]}"},
		"has no one position":         {taper, "observations.0={values: [1], step: 1, operator: {matrix: [[1, 1]]}}"},
		"give the group x":            {taper, "model=identity", "background={state: [1, 2, 3, 4]}", "ensemble.members=3", "observations.0.operator={builtin: lorenz96}"},
	} {
		run, err := runner.Open(t.Context(), path, options(set...))
		if err == nil {
			err = errors.Join(run.Rehearse(t.Context()), run.Close())
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", set, err, want)
		}
	}
	if _, err := runfile.LoadFamily(t.Context(), path, runfile.Options{}, nil); err == nil || !strings.Contains(err.Error(), "cannot go with an ensemble") {
		t.Errorf("tune: %v", err)
	}
}

func TestEnsembleRecoversTheForcing(t *testing.T) {
	testenv.Slow(t)
	const estimate = "model.estimate={forcing: {mean: 6, sigma: 2}}"
	for name, set := range map[string][]string{
		"lorenz96-estimate":  {"ensemble.members=100"},
		"lorenz96-ensemble":  {estimate, "cycle.count=120", "ensemble.members=30"},
		"lorenz96-localised": {estimate, "cycle.count=120", "ensemble.members=10"},
		"lorenz96-hybrid":    {estimate, "cycle.count=20"},
	} {
		r := solve(t, bundled(name), set...)
		forcing, sigma := r.Parameters["forcing"], r.Errors["forcing"]
		t.Logf("%s: %.3f ± %.3f", name, forcing, sigma)
		if !(math.Abs(forcing-8) < 3*sigma && sigma < 0.6) || len(r.array("solution.npy")) != 40 || len(r.array("members.npy"))%40 != 0 {
			t.Errorf("%s: the forcing is %v ± %v, or the files hold more than the state", name, forcing, sigma)
		}
	}
}

func TestEnsembleWarnsOfWhatMakesItUseless(t *testing.T) {
	for want, r := range map[string]results{
		"all have the same state": solve(t, rotation, "background.covariance={ensemble: [[1, 2], [1, 2]]}"),
		"far too sure":            solve(t, bundled("lorenz96-localised"), "ensemble.localisation=null", "cycle.count=120"),
		"within the localisation's reach of 1 row": solve(t, `
background: {state: [1, 2, 3, 4], x: [0, 10, 20, 30]}
ensemble: {members: 3, localisation: {correlation: gaussian, length: 1}}
observations: [{values: [1, 2, 3, 4], x: [0, 11, 25, 30], operator: {builtin: lorenz96}}]`),
	} {
		if warnings := r.Warnings; !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, want) }) {
			t.Errorf("the warnings are %q, want %q", warnings, want)
		}
	}
}

func TestEnsemblesScoreAsDAPPERRecords(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name, set string
		seeds     int
		recorded  float64
	}{
		{"lorenz96-ensemble", "", 2, 0.18},
		{"lorenz96-ensemble", "cycle.window=16 cycle.advance=4 ensemble.members=20 ensemble.inflation=1.06 cycle.count=600", 2, 0.31},
		{"lorenz96-ensemble", "cycle.window=12 ensemble.members=25 ensemble.inflation=1.2 cycle.count=400", 2, 0.46},
		{"lorenz63-ensemble", "", 4, 0.31},
		{"lorenz96-localised", "", 2, 0.22},
	} {
		var errors, spreads []float64
		for seed := range c.seeds {
			r := testkit.Must(attempt(t.Context(), job(t, t.TempDir(), bundled(c.name), append(strings.Fields(c.set), fmt.Sprint("twin.seed=", seed+1))...)))
			errors, spreads = append(errors, r.Twin.RMSE), append(spreads, r.Ensemble.Spread)
		}
		t.Logf("%s %s: %.3f, with spreads of %.3f", c.name, c.set, errors, spreads)
		// A score far below the record would mean that the truth had leaked into the analysis.
		if got, ratio := stat.Mean(errors, nil), floats.Sum(spreads)/floats.Sum(errors); got > 1.05*c.recorded || got < 0.8*c.recorded || ratio < 0.8 || ratio > 1.5 {
			t.Errorf("%s %s: the RMSE is %.3f, DAPPER's %v, and the spread %.2f times it", c.name, c.set, got, c.recorded, ratio)
		}
	}
}
