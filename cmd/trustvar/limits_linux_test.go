package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// underCap runs the command with 1 GB for its data, in a folder where input is the file "in".
func underCap(t *testing.T, command, input string) (code int, said string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "in"), []byte(input), 0o666); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // against a hang
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", "ulimit -d 976562 && exec trustvar "+command+" in")
	cmd.Dir = dir
	output, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(output)
}

func TestOversizedInputIsRefusedUnderAMemoryCap(t *testing.T) {
	testenv.Slow(t)
	const (
		state    = "background: {state: 0}\n"
		one      = "observations: [{values: 1, operator: {select: 0}}]\n"
		estimate = `.* too large for memory: it needs about [\d.]+ [GT]B, and the limit of ulimit -d leaves`
		market   = "%%MatrixMarket matrix coordinate real symmetric\n"
	)
	bomb := "a0: &a0 [x]\n"
	for i := 1; i < 30; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	nested := func(depth int) string {
		return `{parameters: {a: 1}, observations: [{operator: {formula: "` + strings.Repeat("(", depth) + "a" + strings.Repeat(")", depth) + `"}}]}`
	}
	for name, c := range map[string]struct{ command, input, want string }{
		"size of 1e12": {"run", "size: 1e12\n" + state + one, "size: expected a whole number from 1 to"},
		"size of 1e8":  {"run", "size: 1e8\n" + state + one, "in:1:7: size" + estimate},
		"grid":         {"run", "grid: {lat: {from: -80, to: 80, step: 0.02}, lon: {from: 0, to: 200, step: 0.02}}\n" + state + one, "grid" + estimate},
		"larger grid":  {"run", "grid: {lat: {from: -80, to: 80, step: 1e-3}, lon: {from: 0, to: 200, step: 1e-3}}\n" + state + one, "grid: .*sizes go from 1 to"},
		"range":        {"run", "initial: {from: 1, to: 1e8}\n" + one, "initial" + estimate},
		"repeats":      {"run", "size: 1e5\nmodel: identity\n" + state + "observations: [{values: 1, repeat_at: {from: 1, to: 900}}]", "90000000 obs" + estimate},
		"steps": {
			"run", "size: 1e6\nmodel: identity\n" + state + "observations: [{values: 1, step: {from: 1, to: 900}, operator: {select: 0}}]",
			"900 observed steps" + estimate,
		},
		"weak constraint": {
			"run", "size: 1e4\nmodel: {builtin: lorenz96, error: {sigma: 1}}\n" + state + "observations: [{values: 1, step: 5000}]",
			"weak constraint over 5000 steps" + estimate,
		},
		"cycles": {
			"run", "size: 1000\nmodel: identity\ntwin: {truth: 0}\ncycle: {window: 1, count: 19000}\n" + state + "observations: [{name: a}]",
			"19000 cycles" + estimate,
		},
		"alias bomb":      {"run", bomb, "aliases repeat more than"},
		"formula of 1e5":  {"run", nested(100_000), "formula: .*characters"},
		"formula of 1e4":  {"run", nested(10_000), "formula: .*nest deeper"},
		"matrix's header": {"solve", market + "1000000000 1000000000 1000000000000\n1 1 1\n", "^trustvar: in.*(entries|memory)"},
	} {
		t.Run(name, func(t *testing.T) {
			// Go's own exit code for a lack of memory is 2 as well, but with a stack trace.
			code, said := underCap(t, c.command, c.input)
			if code != exitBadInput || strings.Count(said, "\n") != 1 || !regexp.MustCompile(c.want).MatchString(said) {
				t.Errorf("exit code %d, with %.500s", code, said)
			}
		})
	}
}

func TestAProblemThatFitsRunsUnderAMemoryCap(t *testing.T) {
	testenv.Slow(t)
	if code, said := underCap(t, "run", "{size: 1e6, background: {state: 0}, observations: [{values: 1, operator: {select: 0}}]}"); code != 0 {
		t.Errorf("exit code %d, with %.500s", code, said)
	}
}
