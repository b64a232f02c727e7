package bench_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// The script itself fails if a solver misses the minimum. It is called without
// bench/run, so that a test installs nothing.
func TestQuickRun(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name  string
		needs func(t *testing.T)
		want  string
	}{
		{"sparse", func(t *testing.T) {
			testenv.Python(t, "scipy", "cvxopt.cholmod")
			if found, _ := filepath.Glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages/petsc4py"); found == nil {
				testenv.Missing(t, "Debian's python3-petsc4py-real")
			}
		}, "| CHOLMOD on W + JJᵀ, direct |"},
		{"stations", func(t *testing.T) { testenv.NCARG(t, "95031812_sao.cdf") }, "| truncation alone |"},
		{"4dvar", func(*testing.T) {}, "| % of the run |"},
		{"lbfgs", func(t *testing.T) { testenv.Python(t, "scipy") }, "| L-BFGS's |"},
		{"meshes", func(t *testing.T) { testenv.Python(t, "scipy") }, "| the whole problem's |"},
		{"errors", func(t *testing.T) { testenv.NCARG(t, "95031812_sao.cdf") }, "| worst miss, % |"},
		{"ensembles", func(t *testing.T) { testenv.Python(t, "numpy", "grpc", "google.protobuf") }, "| the ensemble's |"},
		{"system", func(t *testing.T) {
			testenv.Python(t, "grpc", "google.protobuf", "mpi4py")
			testenv.Program(t, "mpirun")
		}, "| a rank, MB |"},
		{"spaces", func(t *testing.T) { testenv.NCARG(t, "95031812_sao.cdf") }, "| dense optimal interpolation in NumPy |"},
		{"costly", func(*testing.T) {}, "| times as fast |"},
		{"channel", func(*testing.T) {}, "| L-BFGS's |"},
		{"rain", func(*testing.T) {}, "| on the bound |"},
		{"nist", func(t *testing.T) {
			testenv.Shared(t, "nist")
			testenv.Program(t, "g++")
			if _, err := os.Stat("/usr/include/ceres/version.h"); err != nil {
				testenv.Missing(t, "Debian's libceres-dev")
			}
		}, "| Ceres "},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			testenv.Program(t, "dpkg-query")
			python := testenv.Python(t, "numpy")
			c.needs(t)
			output, err := exec.CommandContext(t.Context(), python, "-B", "tables.py", "--quick", c.name).CombinedOutput()
			if err != nil || !strings.Contains(string(output), c.want) {
				t.Errorf("error %v, and wanted %q in:\n%s", err, c.want, output)
			}
		})
	}
}
