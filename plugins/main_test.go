package plugins_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// programs are what the test binary can be instead, as `BINARY as NAME`.
var programs = map[string]func(){
	"squares":      func() { plugins.ServeMap(buildSquares) },
	"watched":      func() { plugins.ServeMap(buildWatched) },
	"shear":        func() { plugins.ServeMap(buildShear) },
	"driven":       func() { plugins.ServeMap(buildDriven) },
	"timed-matrix": func() { plugins.ServeMap(buildTimedMatrix) },
	"parabola":     ExampleServeMap,
	"covariance":   func() { plugins.ServeSymmetric(buildCovariance) },
	"doubling":     func() { plugins.ServeMap(func(plugins.Setup) (operators.Map, error) { return doubling, nil }) },
	"plain-doubling": func() {
		plugins.ServeMap(func(plugins.Setup) (operators.Map, error) { return operators.Functions(doubling), nil })
	},
	"incomplete": func() {
		plugins.ServeMap(func(plugins.Setup) (operators.Map, error) { return plugins.Functions{Inputs: 2, Outputs: 2}, nil })
	},
	"noisy": func() {
		fmt.Print("early\n", flood)
		plugins.ServeMap(buildSquares)
		fmt.Print("late")
	},
	"impatient": func() {
		plugins.SetConnectTime(200 * time.Millisecond)
		plugins.ServeMap(buildSquares)
	},
	"lingering": func() {
		plugins.ServeMap(buildSquares)
		hang()
	},
	"quitter": func() {
		fmt.Fprintln(os.Stderr, "no licence file")
		os.Exit(7)
	},
	"usage":  func() { fmt.Println("usage: other [options]") },
	"silent": func() { fmt.Println("waiting"); hang() },
	"say":    func() { fmt.Println(os.Args[3]); hang() },
}

var flood = strings.Repeat("x", 1<<20)

func hang() { time.Sleep(time.Hour) }

func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == "as" {
		programs[os.Args[2]]()
		return
	}
	// Under the race detector, each child would otherwise take a second to exit.
	testkit.Must(0, os.Setenv("GORACE", "atexit_sleep_ms=0"))
	m.Run()
}

func as(program ...string) []string {
	return append([]string{testkit.Must(os.Executable()), "as"}, program...)
}

var faults = map[string]func(dst []float64) error{
	"error": func([]float64) error { return errors.New("the grid is \xff broken") },
	"panic": explode,
	"crash": func(dst []float64) error {
		var recurse func(int)
		recurse = func(depth int) {
			if depth == 0 {
				testkit.Must(0, explode(dst))
			}
			recurse(depth - 1)
		}
		go recurse(30)
		hang()
		return nil
	},
	"exit": func([]float64) error {
		fmt.Fprint(os.Stderr, "out of memory")
		os.Exit(9)
		return nil
	},
	"nan":   func(dst []float64) error { dst[1] = math.NaN(); return nil },
	"inf":   func(dst []float64) error { dst[1] = math.Inf(-1); return nil },
	"hang":  func([]float64) error { fmt.Println("waiting"); hang(); return nil },
	"flood": func([]float64) error { fmt.Print(flood); fmt.Fprint(os.Stderr, flood); return nil },
	"stdin": func([]float64) error {
		fmt.Printf("stdin: %q\n", testkit.Must(io.ReadAll(os.Stdin)))
		return nil
	},
}

func explode([]float64) error { panic("boom") }

// buildSquares serves f(x)ᵢ = xᵢ·xᵢ₊₁ with cyclic indices, and has the fault that
// its options name.
func buildSquares(setup plugins.Setup) (operators.Map, error) {
	var options struct{ Fault, In string }
	if err := setup.Options(&options); err != nil {
		return nil, err
	}
	fault := func(in string, dst []float64) error {
		if in != options.In {
			return nil
		}
		return faults[options.Fault](dst)
	}
	n := setup.Inputs
	return plugins.Functions{
		Inputs: n, Outputs: n,
		Apply: func(dst, x []float64) error {
			for i := range n {
				dst[i] = x[i] * x[(i+1)%n]
			}
			return fault("apply", dst)
		},
		Tangent: func(dst, x, dx []float64) error {
			for i := range n {
				dst[i] = dx[i]*x[(i+1)%n] + x[i]*dx[(i+1)%n]
			}
			return fault("tangent", dst)
		},
		Adjoint: func(dst, x, dy []float64) error {
			for i := range n {
				dst[i] += x[(i+1)%n] * dy[i]
				dst[(i+1)%n] += x[i] * dy[i]
			}
			return fault("adjoint", dst)
		},
	}, fault("build", nil)
}

// watched evaluates to the number of its linearisations that are live. At a
// negative point, Linearize waits to be cancelled.
type watched struct {
	operators.Map
	lifetimes []context.Context
}

func buildWatched(setup plugins.Setup) (operators.Map, error) {
	m, err := buildSquares(setup)
	return &watched{Map: m}, err
}

func (w *watched) Evaluate(_ context.Context, dst, _ []float64) error {
	clear(dst)
	for _, lifetime := range w.lifetimes {
		if lifetime.Err() == nil {
			dst[0]++
		}
	}
	return nil
}

func (w *watched) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	w.lifetimes = append(w.lifetimes, ctx)
	if x[0] < 0 {
		fmt.Println("waiting")
		<-ctx.Done()
	}
	return w.Map.Linearize(ctx, x)
}

// doubling has no derivatives.
var doubling = plugins.Functions{Inputs: 2, Outputs: 2, Apply: func(dst, x []float64) error {
	dst[0], dst[1] = 2*x[0], 2*x[1]
	return nil
}}

func buildShear(plugins.Setup) (operators.Map, error) {
	return operators.NewDense(2, 2, []float64{1, 2, 0, 1})
}

// covariance is the identity, and claims half the ω that it is allowed.
type covariance int

func buildCovariance(setup plugins.Setup) (operators.Operator, error) {
	return covariance(setup.Inputs), nil
}

func (c covariance) Dims() (rows, cols int) { return int(c), int(c) }

func (covariance) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	copy(dst, x)
	return operators.Report{Omega: acc.Omega / 2, Estimated: true, Cost: operators.Cost{Products: 5, Inner: 3}}, nil
}

func start(tb testing.TB, config plugins.Config) *plugins.Client {
	tb.Helper()
	client, err := plugins.Start(tb.Context(), config)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { testkit.Must(0, client.Close()) })
	return client
}

func faulty(fault, in string) plugins.Config {
	return plugins.Config{Command: as("squares"), Inputs: 2, Options: map[string]any{"fault": fault, "in": in}}
}

// checkError checks that err has the one cause, and says all of want.
func checkError(t *testing.T, err, cause error, want ...string) {
	t.Helper()
	if !errors.Is(err, cause) {
		t.Fatalf("got %v, want a case of: %v", err, cause)
	}
	for _, other := range []error{plugins.ErrFailed, plugins.ErrConfig} {
		if errors.Is(err, other) && !errors.Is(cause, other) {
			t.Errorf("%q is also a case of: %v", err, other)
		}
	}
	for _, text := range want {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("the error lacks %q:\n%v", text, err)
		}
	}
	if len(err.Error()) > 2000 {
		t.Errorf("the error has %d bytes:\n%v", len(err.Error()), err)
	}
	t.Log(err)
}

// onPrint is an Output that calls f when the plugin first prints.
type onPrint struct {
	once sync.Once
	f    func()
}

func (o *onPrint) Write(b []byte) (int, error) {
	o.once.Do(o.f)
	return len(b), nil
}
