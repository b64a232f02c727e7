package models

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// TestMain lets the test binary stand in for `trustvar plugin serve NAME`.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == "serve" {
		if err := Serve(os.Args[2]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
		return
	}
	m.Run()
}

func start(t *testing.T, name string, config plugins.Config) (operators.Map, error) {
	t.Helper()
	t.Setenv("GORACE", "atexit_sleep_ms=0") // or the race detector delays each exit by a second
	config.Command = []string{os.Args[0], "serve", name}
	client, err := plugins.Start(t.Context(), config)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = client.Close() })
	return client.Map()
}

func TestEveryModelIsServed(t *testing.T) {
	for _, name := range Names() {
		m, err := start(t, name, plugins.Config{Inputs: 40})
		if err != nil {
			t.Fatal(err)
		}
		if outputs, inputs := m.Dims(); outputs != 40 || inputs != 40 {
			t.Errorf("%s maps %d values to %d, want 40 to 40", name, inputs, outputs)
		}
	}
}

func TestBadConfiguration(t *testing.T) {
	with := func(name string, value any) plugins.Config {
		return plugins.Config{Inputs: 4, Options: map[string]any{name: value}}
	}
	for _, c := range []struct {
		model  string
		config plugins.Config
		cause  error
		want   string
	}{
		{"lorenz96", with("forcng", 8), plugins.ErrConfig, `unknown option "forcng"; it takes forcing, dt`},
		{"lorenz96", with("dt", 0), plugins.ErrConfig, `"dt" must be positive`},
		{"lorenz96", with("dt", "short"), plugins.ErrConfig, `"dt" takes a number`},
		{"lorenz96", plugins.Config{}, plugins.ErrConfig, "takes its size from the state"},
		{"lorenz96", plugins.Config{Inputs: 4, Outputs: 3}, operators.ErrSize, "returns 4 values, but 3 are expected"},
		{"lorenz69", plugins.Config{Inputs: 4}, plugins.ErrFailed, `no bundled model "lorenz69"; choose from: lorenz96`},
	} {
		_, err := start(t, c.model, c.config)
		if !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %v with %q", err, c.cause, c.want)
		}
	}
}
