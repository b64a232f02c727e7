package plugins_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

var best operators.Accuracy

func random(seed uint64, n int) []float64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// exercise returns a value, a tangent and an adjoint of m, end to end.
func exercise(ctx context.Context, m operators.Map, seed uint64) ([]float64, error) {
	outputs, inputs := m.Dims()
	x, y, jdx, jtdy := random(seed, inputs), make([]float64, outputs), make([]float64, outputs), make([]float64, inputs)
	if err := m.Evaluate(ctx, y, x); err != nil {
		return nil, err
	}
	j, err := m.Linearize(ctx, x)
	if err != nil {
		return nil, err
	}
	if _, err := j.Apply(ctx, jdx, random(seed+100, inputs), best); err != nil {
		return nil, err
	}
	_, err = j.ApplyTranspose(ctx, jtdy, random(seed+200, outputs), best)
	return slices.Concat(y, jdx, jtdy), err
}

func TestRemoteEqualsLocal(t *testing.T) {
	for _, c := range []struct {
		program string
		build   func(plugins.Setup) (operators.Map, error)
		n       int
	}{
		{"squares", buildSquares, 1}, {"squares", buildSquares, 7}, {"squares", buildSquares, 70_000}, {"shear", buildShear, 2},
	} {
		remote := testkit.Must(start(t, plugins.Config{Command: as(c.program), Inputs: c.n}).Map())
		local := testkit.Must(c.build(plugins.Setup{Inputs: c.n}))
		for _, windows := range [][][]int{nil, {{0}}, {{0, 1, 3}}, {{2, 3}}, {{2}, {1, 2}}} {
			r, l := remote, local
			for _, steps := range windows {
				r, l = testkit.Must(operators.Trajectory(r, steps)), testkit.Must(operators.Trajectory(l, steps))
			}
			if !slices.Equal(testkit.Must(exercise(t.Context(), r, 1)), testkit.Must(exercise(t.Context(), l, 1))) {
				t.Errorf("%s of size %d over %v differs between the processes", c.program, c.n, windows)
			}
			if _, linear := r.(operators.Linear); linear != (c.program == "shear") {
				t.Errorf("%s over %v: linear is %v", c.program, windows, linear)
			}
		}
	}
}

func TestForcedWindowsEqualLocal(t *testing.T) {
	for program, build := range map[string]func(plugins.Setup) (operators.Map, error){"squares": buildSquares, "shear": buildShear} {
		for _, offered := range []bool{true, false} {
			client := start(t, plugins.Config{Command: as(program), Inputs: 2})
			if !offered {
				client.ForgetForced()
			}
			for _, steps := range [][]int{{0}, {1}, {0, 1, 3}, {2, 4}} {
				r := testkit.Must(operators.ForcedTrajectory(testkit.Must(client.Map()), steps))
				l := testkit.Must(operators.ForcedTrajectory(testkit.Must(build(plugins.Setup{Inputs: 2})), steps))
				if !slices.Equal(testkit.Must(exercise(t.Context(), r, 1)), testkit.Must(exercise(t.Context(), l, 1))) {
					t.Errorf("%s over %v, in one call: %v, differs between the processes", program, steps, offered)
				}
				if _, linear := r.(operators.Linear); linear != (program == "shear") {
					t.Errorf("%s over %v: linear is %v", program, steps, linear)
				}
			}
		}
	}
}

func TestCallsShareAStream(t *testing.T) {
	testenv.Slow(t)
	for _, language := range []string{"go", "python"} {
		t.Run(language, func(t *testing.T) {
			client := echo(t, language, 1, false)
			a, y := testkit.Must(client.Symmetric()), []float64{0}
			var streams []any
			for range 2 {
				ctx, cancel := context.WithCancel(t.Context())
				testkit.Must(a.Apply(ctx, y, []float64{1}, best))
				cancel() // which is too late to matter
				streams = append(streams, client.Stream())
			}
			if streams[0] == nil || streams[0] != streams[1] {
				t.Errorf("the streams left open are %v", streams)
			}
		})
	}
}

func TestConcurrentUse(t *testing.T) {
	remote := testkit.Must(start(t, plugins.Config{Command: as("squares"), Inputs: 50}).Map())
	local := testkit.Must(buildSquares(plugins.Setup{Inputs: 50}))
	var group sync.WaitGroup
	for seed := range uint64(16) {
		group.Go(func() {
			if !slices.Equal(testkit.Must(exercise(t.Context(), remote, seed)), testkit.Must(exercise(t.Context(), local, seed))) {
				t.Errorf("caller %d got another's answer", seed)
			}
		})
	}
	group.Wait()
}

func TestVectorsCrossUnchanged(t *testing.T) {
	for _, n := range []int{3, plugins.ChunkLength - 1, plugins.ChunkLength, plugins.ChunkLength + 1, 1_000_000} {
		a := testkit.Must(echo(t, "go", n, false).Symmetric())
		x, y := random(2, n), make([]float64, n)
		copy(x, []float64{math.Copysign(0, -1), math.SmallestNonzeroFloat64, math.MaxFloat64})
		testkit.Must(a.Apply(t.Context(), y, x, best))
		if !slices.EqualFunc(x, y, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
			t.Errorf("%d values came back changed", n)
		}
	}
}

func TestAccuracyAndCostCross(t *testing.T) {
	a := testkit.Must(start(t, plugins.Config{Command: as("covariance"), Inputs: 1}).Symmetric())
	got := testkit.Must(a.Apply(t.Context(), []float64{0}, []float64{1}, operators.Accuracy{Omega: 0.25}))
	if want := (operators.Report{Omega: 0.125, Estimated: true, Cost: operators.Cost{Products: 5, Inner: 3}}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestLinearizationsLastAsLongAsTheirContexts(t *testing.T) {
	interrupted, interrupt := context.WithCancel(t.Context())
	m := testkit.Must(start(t, plugins.Config{Command: as("watched"), Inputs: 1, Output: &onPrint{f: interrupt}}).Map())
	y := []float64{0}
	checkLive := func(want float64) {
		t.Helper()
		if testkit.Must(0, m.Evaluate(t.Context(), y, []float64{0})); y[0] != want {
			t.Errorf("the plugin holds %v linearisations, want %v", y[0], want)
		}
	}
	checkSlope := func(j operators.Linear, want float64) {
		t.Helper()
		if testkit.Must(j.Apply(t.Context(), y, []float64{1}, best)); y[0] != want {
			t.Errorf("the slope is %v, want %v", y[0], want)
		}
	}

	short, release := context.WithCancel(t.Context())
	at3, at5 := testkit.Must(m.Linearize(short, []float64{3})), testkit.Must(m.Linearize(t.Context(), []float64{5}))
	checkLive(2)
	checkSlope(at3, 6)
	release()
	_, err := at3.Apply(t.Context(), y, []float64{1}, best)
	checkError(t, err, context.Canceled, "released this Jacobian")
	checkLive(1)

	_, err = m.Linearize(interrupted, []float64{-1})
	checkError(t, err, context.Canceled, "interrupted during linearize")
	checkLive(1)
	checkSlope(at5, 10)
}

func TestWrongLengthsFromTheCaller(t *testing.T) {
	for _, model := range []operators.Map{
		testkit.Must(start(t, plugins.Config{Command: as("squares"), Inputs: 2}).Map()),
		testkit.Must(buildSquares(plugins.Setup{Inputs: 2})),
	} {
		two, three := make([]float64, 2), make([]float64, 3)
		j := testkit.Must(model.Linearize(t.Context(), two))
		checkError(t, model.Evaluate(t.Context(), three, two), operators.ErrSize, "room for 3")
		_, err := model.Linearize(t.Context(), three)
		checkError(t, err, operators.ErrSize, "given 3")
		_, err = j.ApplyTranspose(t.Context(), two, three, best)
		checkError(t, err, operators.ErrSize, "given 3")
	}
}

func BenchmarkStartAndClose(b *testing.B) {
	for b.Loop() {
		testkit.Must(0, testkit.Must(plugins.Start(b.Context(), plugins.Config{Command: as("squares"), Inputs: 1})).Close())
	}
}
