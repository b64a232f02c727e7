package plugins_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func TestFailedStart(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	testkit.Must(0, os.WriteFile(filepath.Join(dir, "model.txt"), nil, 0o600))
	run := func(command ...string) plugins.Config { return plugins.Config{Command: command, Dir: dir, Inputs: 2} }
	with := func(program string, options map[string]any) plugins.Config {
		return plugins.Config{Command: as(program), Inputs: 2, Options: options}
	}
	soon := func(config plugins.Config) plugins.Config {
		config.StartTimeout = 200 * time.Millisecond
		return config
	}
	failed, config := plugins.ErrFailed, plugins.ErrConfig
	for name, c := range map[string]struct {
		config plugins.Config
		cause  error
		want   []string
	}{
		"no command":     {run(), config, []string{"needs a command"}},
		"not on path":    {run("no-such-model", "a b"), failed, []string{"`no-such-model \"a b\"` cannot start", "not on the PATH"}},
		"needs ./":       {run("model.txt"), failed, []string{"write ./model.txt"}},
		"no file":        {run("./absent"), failed, []string{"cannot start", "no such file"}},
		"not executable": {run("./model.txt"), failed, []string{"cannot start", "permission denied"}},
		"no folder":      {plugins.Config{Command: as("squares"), Dir: filepath.Join(dir, "gone")}, failed, []string{"working folder"}},
		"exits early":    {run(as("quitter")...), failed, []string{"as quitter` ended (exit status 7)", "no licence file"}},
		"not a plugin":   {run(as("usage")...), failed, []string{"without answering as a trustvar plugin", "usage: other"}},
		"never answers":  {soon(run(as("silent")...)), failed, []string{"within 200ms"}},
		"never ready":    {soon(faulty("hang", "build")), failed, []string{"within 200ms"}},
		"other version":  {run(as("say", "1|2|unix|"+dir+"/socket|grpc")...), failed, []string{"speaks version 2", "speaks version 1"}},
		"not gRPC":       {run(as("say", "1|1|unix|"+dir+"/socket|netrpc")...), failed, []string{"1|1|unix|PATH|grpc"}},
		"panics":         {faulty("panic", "build"), failed, []string{"panic: boom", "explode"}},
		"dies":           {faulty("exit", "build"), failed, []string{"died during its start (exit status 9)", "out of memory"}},
		"no functions":   {run(as("incomplete")...), failed, []string{"needs Apply"}},
		"refuses":        {faulty("error", "build"), config, []string{"refused", "the grid is ? broken"}},
		"unknown option": {with("squares", map[string]any{"falt": 1}), config, []string{`unknown option "falt"; it takes fault, in`}},
		"takes none":     {with("shear", map[string]any{"angle": 1}), config, []string{`unknown option "angle"; it takes none`}},
		"option's type":  {with("squares", map[string]any{"in": 1}), config, []string{"takes a string"}},
		"NaN option":     {with("squares", map[string]any{"in": math.NaN()}), config, []string{`option "in"`}},
		"inputs":         {plugins.Config{Command: as("shear"), Inputs: 3}, config, []string{"takes 2 values, but would be given 3"}},
		"outputs":        {plugins.Config{Command: as("shear"), Outputs: 3}, config, []string{"returns 2 values, but 3"}},
		"negative size":  {plugins.Config{Command: as("shear"), Inputs: -1}, config, []string{"cannot map -1"}},
		"no size":        {plugins.Config{Command: as("squares")}, config, []string{"must know both sizes"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := plugins.Start(t.Context(), c.config)
			checkError(t, err, c.cause, c.want...)
		})
	}
}

func TestOtherKind(t *testing.T) {
	_, err := start(t, plugins.Config{Command: as("squares"), Inputs: 2}).Symmetric()
	checkError(t, err, plugins.ErrConfig, "a covariance is needed")
	_, err = start(t, plugins.Config{Command: as("covariance"), Inputs: 2}).Map()
	checkError(t, err, plugins.ErrConfig, "serves a covariance")
}

func TestFailedCall(t *testing.T) {
	for _, c := range []struct {
		fault, in string
		want      []string
	}{
		{"error", "apply", []string{"failed during apply: the grid is ? broken"}},
		{"panic", "tangent", []string{"failed during tangent: panic: boom", "explode", "main_test.go"}},
		{"crash", "adjoint", []string{"died during adjoint (exit status 2)", "panic: boom"}},
		{"exit", "apply", []string{"as squares` died during apply (exit status 9)", "out of memory"}},
		{"nan", "tangent", []string{"answered tangent with NaN at index 1"}},
		{"inf", "adjoint", []string{"answered adjoint with -Inf at index 1"}},
	} {
		t.Run(c.fault, func(t *testing.T) {
			m := testkit.Must(start(t, faulty(c.fault, c.in)).Map())
			_, err := exercise(t.Context(), m, 1)
			checkError(t, err, plugins.ErrFailed, c.want...)
			_, err = exercise(t.Context(), m, 1)
			checkError(t, err, plugins.ErrFailed, c.want[len(c.want)-1])
		})
	}
}

func TestNaNPassesOnlyFromAMap(t *testing.T) {
	y := make([]float64, 2)
	testkit.Must(0, testkit.Must(start(t, faulty("nan", "apply")).Map()).Evaluate(t.Context(), y, []float64{2, 3}))
	if y[0] != 6 || !math.IsNaN(y[1]) {
		t.Errorf("got %v, want [6 NaN]", y)
	}
	a := testkit.Must(start(t, plugins.Config{Command: as("covariance"), Inputs: 2}).Symmetric())
	_, err := a.Apply(t.Context(), make([]float64, 2), y, best)
	checkError(t, err, plugins.ErrFailed, "NaN at index 1", "input that was not finite")
}

func TestCancelledStart(t *testing.T) {
	for _, config := range []plugins.Config{{Command: as("silent")}, faulty("hang", "build")} {
		ctx, cancel := context.WithCancel(t.Context())
		config.Output, config.StartTimeout = &onPrint{f: cancel}, time.Hour
		for range 2 { // the second time, it is cancelled beforehand
			_, err := plugins.Start(ctx, config)
			checkError(t, err, context.Canceled, "interrupted")
		}
	}
}

func TestHungCall(t *testing.T) {
	x, y := make([]float64, 2), make([]float64, 2)
	config := faulty("hang", "apply")

	t.Run("cancel", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		config.Output = &onPrint{f: cancel}
		checkError(t, testkit.Must(start(t, config).Map()).Evaluate(ctx, y, x), context.Canceled, "interrupted during apply")
	})
	t.Run("deadline", func(t *testing.T) {
		m := testkit.Must(start(t, config).Map())
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		checkError(t, m.Evaluate(ctx, y, x), context.DeadlineExceeded)
	})
	t.Run("close", func(t *testing.T) {
		waiting := make(chan struct{})
		config.Output = &onPrint{f: func() { close(waiting) }}
		client := start(t, config)
		go func() {
			<-waiting
			testkit.Must(0, client.Close())
		}()
		checkError(t, testkit.Must(client.Map()).Evaluate(t.Context(), y, x), fs.ErrClosed, "has been closed")
	})
}

func TestPrintsPassThrough(t *testing.T) {
	var output bytes.Buffer
	config := faulty("flood", "apply")
	config.Command, config.Output = as("noisy"), &output
	client := start(t, config)
	y := make([]float64, 2)
	testkit.Must(0, testkit.Must(client.Map()).Evaluate(t.Context(), y, []float64{2, 3}))
	testkit.Must(0, client.Close())
	if !slices.Equal(y, []float64{6, 6}) {
		t.Errorf("got %v, want [6 6]", y)
	}
	floods, rest := strings.Count(output.String(), "x"), strings.ReplaceAll(output.String(), "x", "")
	if floods != 3*len(flood) || rest != "early\nlate" {
		t.Errorf("got %d bytes of flood and %q, want %d and the two words", floods, rest, 3*len(flood))
	}
}

func TestStartedByHand(t *testing.T) {
	output, err := exec.Command(os.Args[0], "as", "squares").CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 || !bytes.Contains(output, []byte("is a trustvar plugin")) {
		t.Errorf("got %v and %q", err, output)
	}
}

func TestSizeErrorsAreErrSize(t *testing.T) {
	_, err := plugins.Start(t.Context(), plugins.Config{Command: as("shear"), Inputs: 3})
	if !errors.Is(err, operators.ErrSize) {
		t.Errorf("got %v", err)
	}
}
