package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestPythonFrontEnd(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	tests := filepath.Join(testenv.Root(t), "plugins", "python", "tests")
	for _, path := range testkit.Must(filepath.Glob(filepath.Join(tests, "*.py"))) {
		testkit.Must(os.Stat(path)) // the test cache sees only the files that the test itself looks at
	}
	for module, needs := range map[string][]string{
		"test_data":      {"scipy", "pandas", "xarray", "cftime"},
		"test_callables": {"grpc", "google.protobuf", "xarray"},
		"test_large":     nil,
		"test_jupyter":   {"grpc", "google.protobuf", "ipykernel", "jupyter_client"},
		"test_system":    {"grpc", "google.protobuf", "pandas"},
		"test_process":   {"grpc", "google.protobuf"},
	} {
		t.Run(module, func(t *testing.T) {
			t.Parallel()
			cmd := exec.CommandContext(t.Context(), testenv.Python(t, append(needs, "numpy")...), "-B", "-m", "unittest", module)
			cmd.Env = append(os.Environ(), "TRUSTVAR=", "PYTHONPATH="+tests+string(os.PathListSeparator)+filepath.Dir(tests))
			if output, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}
