package models

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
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
	sizes := map[string]int{"lorenz63": 3, "lorenz96": 40, "persistence": 5, "qg": 1600, "qg-wind-speed": 1600}
	for _, name := range Names() {
		n := sizes[name]
		m, err := start(t, name, plugins.Config{Inputs: n})
		if err != nil {
			t.Fatal(err)
		}
		if outputs, inputs := m.Dims(); outputs != n || inputs != n {
			t.Errorf("%s maps %d values to %d, want %d of each", name, inputs, outputs, n)
		}
	}
}

func TestBadConfiguration(t *testing.T) {
	testenv.Slow(t)
	with := func(name string, value any) plugins.Config {
		return plugins.Config{Inputs: 4, Options: map[string]any{name: value}}
	}
	only := func(name string, value any) plugins.Config {
		return plugins.Config{Options: map[string]any{name: value}}
	}
	at := func(x, y, layer any) plugins.Config {
		return plugins.Config{Options: map[string]any{"x": []any{0, x}, "y": []any{0, y}, "layer": []any{0, layer}}}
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
		{"lorenz69", plugins.Config{Inputs: 4}, plugins.ErrFailed, `no bundled model "lorenz69"; choose from: lorenz63, lorenz96, persistence, qg,`},
		{"lorenz63", only("dt", -1), plugins.ErrConfig, `"dt" must be positive`},
		{"lorenz63", plugins.Config{Inputs: 4}, plugins.ErrConfig, `has 3 variables, but the state has 4`},
		{"qg", plugins.Config{Inputs: 800}, plugins.ErrConfig, `800 values, but 2 layers × 20 rows × 40 columns make 1600`},
		{"qg", only("nx", 2), plugins.ErrConfig, `"nx" must be from 3 to`},
		{"qg", only("nx", 4.5), plugins.ErrConfig, `"nx" takes a whole number`},
		{"qg", only("ny", 0), plugins.ErrConfig, `"ny" must be from 1 to`},
		{"qg", only("ny", 1_000_000), plugins.ErrConfig, `a layer has at most`},
		{"qg", only("spacing", 0), plugins.ErrConfig, `"spacing" must be positive`},
		{"qg", only("spacing", 0.25), plugins.ErrConfig, `unstable above 0.017`},
		{"qg", only("dt", 0), plugins.ErrConfig, `"dt" must be positive`},
		{"qg", only("deformation_radius", 0), plugins.ErrConfig, `"deformation_radius" must be positive`},
		{"qg", only("upper_depth", 1), plugins.ErrConfig, `above 0 and below 1`},
		{"qg", only("drag", -1), plugins.ErrConfig, `"drag" must not be negative`},
		{"qg", only("relaxation", -1), plugins.ErrConfig, `"relaxation" must not be negative`},
		{"qg", only("hyperviscosity", -1), plugins.ErrConfig, `"hyperviscosity" must not be negative`},
		{"qg-wind-speed", plugins.Config{Inputs: 40}, plugins.ErrConfig, `the state has 40 values`},
		{"qg-wind-speed", only("every", 0), plugins.ErrConfig, `"every" must be from 1 to 40`},
		{"qg-wind-speed", only("layer", []int{2}), plugins.ErrConfig, `"layer" must be [0] or [1]`},
		{"qg-wind-speed", only("x", []int{1, 2}), plugins.ErrConfig, `have 2, 0 and 0`},
		{"qg-wind-speed", only("x", []int{}), plugins.ErrConfig, `at least one`},
		{"qg-wind-speed", plugins.Config{Options: map[string]any{"every": 2, "x": []int{1}}}, plugins.ErrConfig, `not both`},
		{"qg-wind-speed", at(-1, 0, 0), plugins.ErrConfig, `position 1: option "x" must be from 0 to 40`},
		{"qg-wind-speed", at(0, 19.5, 0), plugins.ErrConfig, `position 1: option "y" must be from 0 to 19`},
		{"qg-wind-speed", at(0, 0, 2), plugins.ErrConfig, `position 1: option "layer" must be from 0 to 1`},
		{"qg-wind-speed", at(0, nil, 0), plugins.ErrConfig, `position 1: its "x", "y" or "layer" is null`},
	} {
		_, err := start(t, c.model, c.config)
		if !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %v with %q", err, c.cause, c.want)
		}
	}
}
