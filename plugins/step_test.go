package plugins_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/driven"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

var builds int

// buildDriven serves the model of package driven, with the habit that its options name.
func buildDriven(setup plugins.Setup) (operators.Map, error) {
	var options struct {
		Gain  float64
		Habit string
	}
	if err := setup.Options(&options); err != nil {
		return nil, err
	}
	if options.Gain < 0 {
		return nil, errors.New("gain must not be negative")
	}
	if builds++; builds > 1 && options.Habit == "built once" {
		os.Exit(2)
	}
	f := operators.Functions{Inputs: setup.Inputs, Outputs: setup.Inputs}
	f.Apply = func(dst, x []float64) error {
		for i := range x {
			dst[i] = x[i] + options.Gain*math.Sin(x[i]+float64(setup.Step()))
		}
		if options.Habit == "signs" {
			dst[0] = float64(os.Getpid())
		}
		if i := slices.IndexFunc(x, func(v float64) bool { return v >= 1000 }); i >= 0 {
			return fmt.Errorf("%v is too large", x[i])
		}
		return nil
	}
	f.Adjoint = func(dst, x, dy []float64) error {
		for i := range x {
			dst[i] = dy[i] * (1 + options.Gain*math.Cos(x[i]+float64(setup.Step())))
		}
		return nil
	}
	if options.Habit != "no tangent" {
		f.Tangent = f.Adjoint
	}
	return f, nil
}

func goDriven(habit string) plugins.Config {
	return plugins.Config{Command: as("driven"), Inputs: driven.Size, Options: map[string]any{"gain": driven.Gain, "habit": habit}}
}

func TestDrivenModelInGo(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, habit := range []string{"plain", "no tangent", "built once"} {
		t.Run(habit, func(t *testing.T) {
			config := goDriven(habit)
			config.Workers = 2
			client := start(t, config)
			driven.Check(t, testkit.Must(client.Map()))
			if client.Restarts() != 0 {
				t.Errorf("%d restarts were counted", client.Restarts())
			}
		})
	}
	t.Run("a call for each step", func(t *testing.T) {
		client := start(t, plugins.MessagesOnly(goDriven("plain")))
		client.ForgetForced()
		driven.CheckSteps(t, testkit.Must(client.Map()))
	})
}

func TestDrivenModelInPython(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, class := range []string{"Driven", "DrivenAdjoint"} {
		t.Run(class, func(t *testing.T) {
			driven.Check(t, testkit.Must(start(t, python(t, class, driven.Size, "gain", driven.Gain)).Map()))
		})
	}
}

func TestDrivenModelInTorch(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := func(function string, options ...any) plugins.Config {
		config := python(t, function, driven.Size, options...)
		config.Command[0], config.Command[2] = findPython(t, "torch"), filepath.Join(testdata, "tensors.py")
		return config
	}
	driven.Check(t, testkit.Must(start(t, config("Driven()", "gain", driven.Gain)).Map()))
	_, err := plugins.Start(t.Context(), config("driven", "step", 1))
	checkError(t, err, plugins.ErrConfig, `unknown option "step"; it takes gain`)
}

func TestPythonParametersThatAreNotTheStep(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	checkSquares(t, clock.From(testkit.Must(start(t, python(t, "OwnStep", 6)).Map()), 3))
}

func TestARestartKeepsTheStepAndTheOptions(t *testing.T) {
	t.Parallel()
	config := goDriven("plain")
	config.MaxRestarts = 1
	client := start(t, config)
	m := testkit.Must(vary.With(clock.From(testkit.Must(client.Map()), 7), vary.Options{"gain": 2}))
	ones, got := slices.Repeat([]float64{1}, driven.Size), make([]float64, driven.Size)
	j := testkit.Must(m.Linearize(t.Context(), ones))
	kill(client.Pid())
	testkit.Must(j.ApplyTranspose(t.Context(), got, ones, best))
	if want := slices.Repeat([]float64{1 + 2*math.Cos(8)}, driven.Size); !floats.EqualApprox(got, want, 1e-15) || client.Restarts() != 1 {
		t.Errorf("got %v after %d restarts, want %v", got, client.Restarts(), want)
	}
}

// timedMatrix asks for a step that it cannot have.
type timedMatrix struct {
	*operators.Diagonal
	setup plugins.Setup
}

func buildTimedMatrix(setup plugins.Setup) (operators.Map, error) {
	return timedMatrix{operators.Identity(1), setup}, nil
}

func (m timedMatrix) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	dst[0] = float64(m.setup.Step()) * x[0]
	return operators.Report{}, nil
}

func TestAMatrixHasNoStep(t *testing.T) {
	m := testkit.Must(start(t, plugins.Config{Command: as("timed-matrix")}).Map())
	checkError(t, m.Evaluate(t.Context(), []float64{0}, []float64{1}), plugins.ErrFailed, "the same at every step")
}
