package plugins_test

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// spread returns n points of a length, and the values that they will be given.
func spread(n, length int) (points []batch.Point, values []float64) {
	values = make([]float64, n*length)
	for dst := range slices.Chunk(values, length) {
		points = append(points, batch.Point{Dst: dst, X: slices.Repeat([]float64{float64(len(points))}, length)})
	}
	return points, values
}

// meet evaluates batches with a model whose first output is the number of a process, until seen
// holds that many numbers. One batch may not reach every worker, since the first to be free takes a point.
func meet(t *testing.T, m operators.Map, seen map[int]bool, processes int) {
	t.Helper()
	_, n := m.Dims()
	if !testenv.Eventually(time.Minute, func() bool {
		points, _ := spread(30, n)
		testkit.Must(0, batch.Evaluate(t.Context(), m, points))
		for _, p := range points {
			seen[int(p.Dst[0])] = true
		}
		return len(seen) == processes
	}) {
		t.Fatalf("the processes were %v, want %d of them", seen, processes)
	}
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	t.Parallel()
	var want []float64
	for _, workers := range []int{0, 1, 3} {
		config := goDriven("plain")
		config.Workers = workers
		m := testkit.Must(start(t, config).Map())
		points, got := spread(50, driven.Size)
		if workers == 0 {
			for _, p := range points {
				testkit.Must(0, m.Evaluate(t.Context(), p.Dst, p.X))
			}
			want = got
		} else if err := batch.Evaluate(t.Context(), m, points); err != nil || !slices.Equal(got, want) {
			t.Errorf("%d workers gave %v, %v; want %v", workers, got, err, want)
		}
		for k := 9; k < len(points); k++ {
			points[k].X[0] += 1000
		}
		checkError(t, batch.Evaluate(t.Context(), m, points), plugins.ErrFailed, "1009 is too large")
	}
}

func TestEveryWorkerIsUsedAndSupervised(t *testing.T) {
	t.Parallel()
	config := goDriven("signs")
	config.Workers, config.MaxRestarts = 2, 1
	client := start(t, config)
	m, seen := testkit.Must(client.Map()), map[int]bool{}
	meet(t, m, seen, 2)
	for pid := range seen {
		kill(pid)
	}
	if meet(t, m, seen, 4); client.Restarts() != 2 {
		t.Errorf("%d restarts were counted", client.Restarts())
	}
}

func TestOptionsChangeWithoutANewProcess(t *testing.T) {
	t.Parallel()
	client := start(t, goDriven("signs"))
	m, pid := testkit.Must(client.Map()), client.Pid()
	points, _ := spread(5, driven.Size)
	for k := range points {
		points[k].Options = vary.Options{"gain": float64(k)}
	}
	testkit.Must(0, batch.Evaluate(t.Context(), m, points))
	if i := slices.IndexFunc(points, func(p batch.Point) bool { return int(p.Dst[0]) != pid }); i >= 0 {
		t.Errorf("point %d went to another process", i)
	}
	_, err := vary.With(m, vary.Options{"gian": 1})
	checkError(t, err, plugins.ErrConfig, `"gian"`)
}

func TestBatchOfAMatrix(t *testing.T) {
	points, got := spread(3, 2)
	err := batch.Evaluate(t.Context(), testkit.Must(start(t, plugins.Config{Command: as("shear")}).Map()), points)
	if err != nil || !slices.Equal(got, []float64{0, 0, 3, 1, 6, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestWorkersThatCannotBe(t *testing.T) {
	_, err := plugins.Start(t.Context(), plugins.Config{Attach: &plugins.Endpoint{Address: "localhost:0"}, Workers: 2})
	checkError(t, err, plugins.ErrConfig, "cannot have 2 workers")
	config := faulty("error", "build")
	config.Workers = 3
	_, err = plugins.Start(t.Context(), config)
	checkError(t, err, plugins.ErrConfig, "the grid is")
}

func TestPythonGetsRealNumbersAndOneThread(t *testing.T) {
	testenv.Slow(t)
	for _, name := range plugins.ThreadVariables {
		t.Setenv(name, "")
	}
	var output strings.Builder
	config := python(t, "Types", 2, "a", 2.0, "b", 2, "c", []any{1e20, map[string]any{"d": 1e3}})
	config.Output, config.Workers = &output, 1
	testkit.Must(0, start(t, config).Close())
	if want := "{'a': 2.0, 'b': 2, 'c': [1e+20, {'d': 1000.0}]} 1\nserved\n"; output.String() != want {
		t.Errorf("got %q, want %q", &output, want)
	}
}

func TestPythonPoolsNeedNoMainGuard(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, method := range []string{"spawn", "forkserver"} {
		config := python(t, "", 6, "method", method)
		config.Command[2], config.StartTimeout = filepath.Join(testdata, "pooled.py"), time.Minute
		checkSquares(t, testkit.Must(start(t, config).Map()))
	}
}

// BenchmarkWorkers times an ensemble of 20 members of a costly Python model.
func BenchmarkWorkers(b *testing.B) {
	const n = 400
	for _, workers := range []int{1, 2} {
		b.Run(strconv.Itoa(workers), func(b *testing.B) {
			config := python(b, "Costly", n)
			config.Workers = workers
			m := testkit.Must(start(b, config).Map())
			points, _ := spread(20, n)
			for b.Loop() {
				testkit.Must(0, batch.Evaluate(b.Context(), m, points))
			}
		})
	}
}
