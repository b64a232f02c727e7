//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
)

func TestASignalWritesTheBestPointAndStopsThePlugin(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			const runFile = `{background: {state: [1]}, observations: [{values: [9], operator: {plugin: [test-model], options: {fault: hang}}}]}`
			if err := os.WriteFile(filepath.Join(dir, "run.yaml"), []byte(runFile), 0o666); err != nil {
				t.Fatal(err)
			}
			cmd := exec.Command("trustvar", "run", "run.yaml")
			cmd.Dir = dir
			lines := bufio.NewScanner(testkit.Must(cmd.StderrPipe()))
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			var said string
			for lines.Scan() {
				said += lines.Text() + "\n"
				if lines.Text() == "hanging" {
					if err := cmd.Process.Signal(signal); err != nil {
						t.Error(err)
					}
				}
			}
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 || processesIn(dir) != nil {
				t.Errorf("%v, with %v left running", err, processesIn(dir))
			}
			if !strings.HasSuffix(said, "trustvar: interrupted\nthe run can go on from its checkpoint with --resume\n") {
				t.Errorf("it said:\n%s", said)
			}
			result := string(testkit.Must(os.ReadFile(filepath.Join(dir, "run-results", "result.json"))))
			if x := (outcome{dir: filepath.Join(dir, "run-results")}).solution(); !strings.Contains(result, `"status": "interrupted"`) || x[0] <= 1 {
				t.Errorf("x = %v, and result.json is\n%s", x, result)
			}
		})
	}
}
