package scaffold

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

func TestChoiceOfPython(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the stand-ins for Python are shell scripts")
	}
	bin := t.TempDir()
	for name, status := range map[string]string{"bare": "1", "equipped": "0"} {
		if err := os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\nexit "+status+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", bin)
	defer func(usual []string) { interpreters = usual }(interpreters)
	for _, c := range []struct {
		interpreters []string
		chosen       string
		warnings     int
	}{
		{[]string{"absent", "bare", "equipped"}, "equipped", 0},
		{[]string{"absent", "bare"}, "python3", 1},
	} {
		interpreters = c.interpreters
		dir := t.TempDir()
		p := dt.Must(Write(t.Context(), "python", dir, ""))
		runFile := string(dt.Must(os.ReadFile(filepath.Join(dir, "run.yaml"))))
		if !strings.Contains(runFile, "plugin: ["+c.chosen+", model.py]") || len(p.Warnings) != c.warnings {
			t.Errorf("%v: warnings %q, and the run file is\n%s", c.interpreters, p.Warnings, runFile)
		}
	}
}
