//go:build amd64 || arm64

package dynlib_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestBuildsWithoutCgo(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		tags, prints string
		dynamic      bool
	}{
		{"", "true false [1 2 3] ./absent.so: ", true},
		{"static", "this is a static build", false},
	} {
		program := filepath.Join(t.TempDir(), "probe")
		build := exec.Command(testenv.Program(t, "go"), "build", "-tags", c.tags, "-o", program, "./testdata/probe")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		file := dt.Must(elf.Open(program))
		if dynamic := file.Section(".interp") != nil; dynamic != c.dynamic {
			t.Errorf("tags %q: dynamically linked: %v", c.tags, dynamic)
		}
		_ = file.Close()
		if output := dt.Must(exec.Command(program).Output()); !strings.HasPrefix(string(output), c.prints) {
			t.Errorf("tags %q: got %q, want %q", c.tags, output, c.prints)
		}
	}
}

func TestTheStaticCommandHasNoLoader(t *testing.T) {
	list := exec.Command(testenv.Program(t, "go"), "list", "-deps", "-tags", "static", "../../cmd/trustvar")
	if imports := string(dt.Must(list.Output())); strings.Contains(imports, "purego") || !strings.Contains(imports, "dynlib") {
		t.Error("the command must reach purego through dynlib alone")
	}
}
