package runfile_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/plugins/models"
	"github.com/trustvar/trustvar/trustregion"
)

// TestMain lets the test binary be its own plugins.
func TestMain(m *testing.M) {
	switch args := os.Args[1:]; {
	case len(args) == 2 && args[0] == "builtin":
		if err := models.Serve(args[1]); err != nil {
			panic(err)
		}
	case len(args) == 2 && args[0] == "map":
		plugins.ServeMap(func(s plugins.Setup) (operators.Map, error) { return servedMatrix(s, args[1]) })
	case len(args) == 2 && args[0] == "symmetric":
		plugins.ServeSymmetric(func(s plugins.Setup) (operators.Operator, error) { return servedMatrix(s, args[1]) })
	default:
		m.Run()
	}
}

// servedMatrix reads the matrix that a plugin serves, and leaves the file
// "started", which holds its process number, in the plugin's folder.
func servedMatrix(s plugins.Setup, path string) (*operators.Dense, error) {
	if err := os.WriteFile("started", fmt.Append(nil, os.Getpid()), 0o600); err != nil {
		return nil, err
	}
	options := struct{ Scale float64 }{1}
	if err := s.Options(&options); err != nil {
		return nil, err
	}
	m, err := dataio.ReadMatrix(path, "")
	if err != nil {
		return nil, err
	}
	for i := range m.Dense {
		m.Dense[i] *= options.Scale
	}
	return operators.NewDense(m.Rows, m.Cols, m.Dense)
}

var self = testkit.Must(os.Executable())

// plugin returns the key that runs the test binary as a plugin of the given kind.
func plugin(kind, file string) string { return fmt.Sprintf("plugin: [%q, %s, %s]", self, kind, file) }

func npy(shape []int, data ...float64) string {
	var b bytes.Buffer
	return testkit.Must(&b, dataio.WriteNPY(&b, shape, data)).String()
}

// fields is a NetCDF file whose variables hold 1 to 6 on a 2×3 grid, in several layouts.
func fields() string {
	return netCDF(map[string]int{"time": 2, "level": 1, "row": 2, "Longitude": 3}, nil,
		variable("row row", "units=degrees_north", 20, 10),
		variable("lon Longitude", "", 0, 5, 10),
		variable("plain row Longitude", "units=K", 1, 2, 3, 4, 5, 6),
		variable("swapped Longitude level row", "units=K", 1, 4, 2, 5, 3, 6),
		variable("pmsl time row Longitude", "units=hPa", 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6),
		variable("section time Longitude", "", 1, 2, 3, 4, 5, 6),
		variable("scalar", "", 7))
}

// data is the files that lie beside every run file of the tests.
var data = map[string]string{
	"forecast.nc":    fields(),
	"reports.csv":    "pressure,lat,lon\n3,15,2\n4,12,9\n",
	"background.npy": npy([]int{4}, 1, 2, 3, 4),
	"obs.csv":        "y,step,index\n1,0,3\n,1,1\n3,2,0\n",
	"R.npy":          npy([]int{3, 3}, 4, 1, 2, 1, 5, 1, 2, 1, 6),
	"R.mtx":          "%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n1 1 4\n2 1 1\n3 1 2\n2 2 5\n3 2 1\n3 3 6\n",
	"H.npy":          npy([]int{3, 2}, 1, 2, 3, 4, 5, 6),
	"H.mtx":          "%%MatrixMarket matrix coordinate real general\n3 2 3\n1 1 1\n2 2 4\n3 2 6\n",
	"bad.csv":        "# a comment\ny,half,big,negative\n1,0,0,1\n\n2,0.5,99,-1\n",
	"infinite.csv":   "y\n1\ninf\n",
}

// folder writes the run file and the data to a new folder, and returns the run file's path.
func folder(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run.yaml")
	for name, content := range data {
		writeBeside(path, name, content)
	}
	writeBeside(path, "run.yaml", text)
	return path
}

// writeBeside writes a file in the folder of the run file at path.
func writeBeside(path, name, content string) {
	testkit.Must(0, os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(content), 0o600))
}

func options(set ...string) runfile.Options {
	return runfile.Options{Set: set, Builtin: func(name string) ([]string, error) { return []string{self, "builtin", name}, nil }}
}

// loaded has the fields of a run file's first window and of its experiment. The experiment is
// embedded one level deeper, so that the window's field is chosen where both have one.
type loaded struct {
	*experiment.Window
	whole
	Warnings []string
}

type whole struct{ *experiment.Experiment }

func open(ctx context.Context, path string, o runfile.Options) (loaded, error) {
	run, err := runner.Open(ctx, path, o)
	if err != nil {
		return loaded{}, err
	}
	return loaded{run.Window, whole{run.Experiment}, run.Warnings}, nil
}

// terms returns those of a group.
func (l loaded) terms(group int) (terms []trustregion.Term) {
	name := l.Groups[group].Group.Name
	for _, term := range l.Problem.Terms {
		if term.Name == name || strings.HasPrefix(term.Name, name+" at step") {
			terms = append(terms, term)
		}
	}
	return terms
}

func loadFile(t *testing.T, path string, set ...string) loaded {
	t.Helper()
	run, err := open(t.Context(), path, options(set...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := run.Close(); err != nil {
			t.Error(err)
		}
	})
	return run
}

func load(t *testing.T, text string, set ...string) loaded {
	t.Helper()
	return loadFile(t, folder(t, text), set...)
}

func solve(t *testing.T, run loaded) trustregion.Result {
	t.Helper()
	result, err := trustregion.Minimize(t.Context(), run.Problem, run.Start, run.Settings)
	if err != nil || result.Status != trustregion.Converged {
		t.Fatalf("status %v, error %v", result.Status, err)
	}
	return result
}

// dense returns the entries of an operator.
func dense(t *testing.T, op operators.Operator) *mat.Dense {
	t.Helper()
	rows, cols := op.Dims()
	m, column := mat.NewDense(rows, cols, nil), make([]float64, rows)
	for j := range cols {
		unit := make([]float64, cols)
		unit[j] = 1
		if _, err := op.Apply(t.Context(), column, unit, operators.Accuracy{}); err != nil {
			t.Fatal(err)
		}
		m.SetCol(j, column)
	}
	return m
}
