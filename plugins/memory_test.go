package plugins_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// echo starts the identity in a language.
func echo(tb testing.TB, language string, n int, shared bool) *plugins.Client {
	config := plugins.Config{Command: as("covariance"), Inputs: n}
	if language == "python" {
		config = python(tb, "Identity", n)
	}
	if !shared {
		config = plugins.MessagesOnly(config)
	} else if runtime.GOOS != "linux" {
		tb.Skip("only Linux shares memory")
	}
	return start(tb, config)
}

var paths = map[bool]string{true: "shared", false: "messages"}

func TestTenMillionDoubles(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const n = 10_000_000
	x, y := random(4, n), make([]float64, n)
	for _, language := range []string{"go", "python"} {
		for shared, path := range paths {
			t.Run(language+"/"+path, func(t *testing.T) {
				client := echo(t, language, n, shared)
				clear(y)
				testkit.Must(testkit.Must(client.Symmetric()).Apply(t.Context(), y, x, best))
				if !slices.Equal(x, y) || client.SharesMemory() != shared {
					t.Errorf("unchanged: %v; through shared memory: %v", slices.Equal(x, y), client.SharesMemory())
				}
			})
		}
	}
}

// tardy is the identity, but a call with a negative vector scribbles on its
// arguments well after it has been cancelled.
type tardy struct{ covariance }

func (a tardy) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if x[0] < 0 {
		fmt.Println("waiting")
		<-ctx.Done()
		time.Sleep(100 * time.Millisecond)
		clear(x)
	}
	return a.covariance.Apply(ctx, dst, x, acc)
}

func init() {
	programs["tardy"] = func() {
		plugins.ServeSymmetric(func(plugins.Setup) (operators.Operator, error) { return tardy{1}, nil })
	}
}

func TestACancelledCallCannotSpoilTheNext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	a, y := testkit.Must(start(t, plugins.Config{Command: as("tardy"), Output: &onPrint{f: cancel}}).Symmetric()), []float64{0}
	_, err := a.Apply(ctx, y, []float64{-1}, best)
	checkError(t, err, context.Canceled)
	if testkit.Must(a.Apply(t.Context(), y, []float64{5}, best)); y[0] != 5 {
		t.Errorf("got %v, want 5", y[0])
	}
}

// BenchmarkRoundTrip sends a vector to the identity and back. It also times two
// plain copies of that vector in this process, and reports the ratio of the medians
// and of the minima.
func BenchmarkRoundTrip(b *testing.B) {
	for _, n := range []int{1, 1_000_000, 10_000_000} {
		for _, language := range []string{"go", "python"} {
			for _, shared := range []bool{true, false} {
				b.Run(fmt.Sprintf("%d/%s/%s", n, language, paths[shared]), func(b *testing.B) {
					roundTrips(b, testkit.Must(echo(b, language, n, shared).Symmetric()), n)
				})
			}
		}
	}
}

func roundTrips(b *testing.B, a operators.Operator, n int) {
	x, y, between := random(3, n), make([]float64, n), make([]float64, n)
	testkit.Must(a.Apply(b.Context(), y, x, best)) // the first call maps the memory
	var trips, copies timings
	for b.Loop() {
		trips.add(func() { testkit.Must(a.Apply(b.Context(), y, x, best)) })
	}
	if !slices.Equal(x, y) {
		b.Error("the vector came back changed")
	}
	b.ReportMetric(trips.median(), "ms/trip")
	b.ReportMetric(slices.Min(trips), "ms/best-trip")
	if n == 1 {
		return
	}
	for range trips {
		copies.add(func() { copy(between, x); copy(y, between) })
	}
	b.ReportMetric(copies.median(), "ms/two-copies")
	b.ReportMetric(trips.median()/copies.median(), "ratio")
	b.ReportMetric(slices.Min(trips)/slices.Min(copies), "best-ratio")
}

// timings are in milliseconds.
type timings []float64

func (t *timings) add(f func()) {
	began := time.Now()
	f()
	*t = append(*t, 1e3*time.Since(began).Seconds())
}

func (t timings) median() float64 { return slices.Sorted(slices.Values(t))[len(t)/2] }
