package plugins_test

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

var (
	testdata     = testkit.Must(filepath.Abs("testdata"))
	interpreters sync.Map // by the modules wanted, since looking takes a while
)

// findPython returns a Python that has what the SDK needs, and these modules too.
func findPython(tb testing.TB, modules ...string) string {
	tb.Helper()
	key := strings.Join(modules, " ")
	if path, ok := interpreters.Load(key); ok {
		return path.(string)
	}
	path := testenv.Python(tb, append(modules, "numpy", "grpc", "google.protobuf")...)
	interpreters.Store(key, path)
	return path
}

// python returns the Config of a class in testdata/models.py. options are pairs.
func python(tb testing.TB, class string, inputs int, options ...any) plugins.Config {
	tb.Helper()
	config := plugins.Config{
		Command: []string{findPython(tb), "-B", filepath.Join(testdata, "models.py"), class},
		Inputs:  inputs, Outputs: inputs, Options: map[string]any{},
	}
	for pair := range slices.Chunk(options, 2) {
		config.Options[pair[0].(string)] = pair[1]
	}
	return config
}

// checkSquares compares a map, and some of its windows, with squares in this process.
func checkSquares(t *testing.T, remote operators.Map) {
	t.Helper()
	_, n := remote.Dims()
	for _, c := range []struct {
		window func(operators.Map, []int) (operators.Map, error)
		steps  []int
	}{
		{nil, nil}, {operators.Trajectory, []int{0}}, {operators.Trajectory, []int{0, 1, 3}}, {operators.Trajectory, []int{2, 3}},
		{operators.ForcedTrajectory, []int{2, 3}}, {operators.ForcedTrajectory, []int{0, 2}}, {operators.ForcedTrajectory, []int{0}},
	} {
		r, l := remote, testkit.Must(buildSquares(plugins.Setup{Inputs: n}))
		if c.window != nil {
			r, l = testkit.Must(c.window(r, c.steps)), testkit.Must(c.window(l, c.steps))
		}
		got, err := exercise(t.Context(), r, 1)
		if want := testkit.Must(exercise(t.Context(), l, 1)); err != nil || !floats.EqualApprox(got, want, 1e-14) {
			_, inputs := l.Dims()
			t.Fatalf("over %v from %d values: got %v, %v; want %v", c.steps, inputs, got, err, want)
		}
	}
}

func TestPythonHabits(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	// "keeps" comes last, because the SDK copies every argument from then on.
	habits := []string{"plain", "list", "columns", "strided", "big-endian", "masked", "in place", "buffer", "children", "keeps"}
	changeable := testkit.Must(start(t, python(t, "Changeable", 6, "habits", habits)).Map())
	for _, habit := range habits {
		t.Run(habit, func(t *testing.T) {
			testkit.Must(0, changeable.Evaluate(t.Context(), make([]float64, 6), []float64{math.Inf(1), 0, 0, 0, 0, 0}))
			checkSquares(t, changeable)
		})
	}
	t.Run("keeps and fails", func(t *testing.T) {
		m := testkit.Must(start(t, python(t, "Squares", 6, "habit", "keeps and fails")).Map())
		_, err := exercise(t.Context(), m, 2)
		checkError(t, err, plugins.ErrFailed, "ValueError: once")
		checkSquares(t, m)
	})
	t.Run("messages", func(t *testing.T) {
		checkSquares(t, testkit.Must(start(t, plugins.MessagesOnly(python(t, "Squares", 6, "habit", "in place"))).Map()))
	})
	t.Run("float32", func(t *testing.T) {
		j := testkit.Must(testkit.Must(start(t, python(t, "Squares", 1, "habit", "float32")).Map()).Linearize(t.Context(), []float64{0.05}))
		y := []float64{0}
		if report := testkit.Must(j.Apply(t.Context(), y, []float64{1}, best)); y[0] != float64(float32(0.1)) || report.Omega != 0x1p-24 || !report.Estimated {
			t.Errorf("got %v with %+v", y, report)
		}
	})
}

func TestPythonAccuracy(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	x, y, asked := []float64{1}, []float64{0}, operators.Accuracy{Omega: 0.25}
	got := testkit.Must(testkit.Must(start(t, python(t, "CoarseCovariance", 1)).Symmetric()).Apply(t.Context(), y, x, asked))
	if want := (operators.Report{Omega: 0.125, Cost: operators.Cost{Products: 1}}); got != want || y[0] != 1 {
		t.Errorf("got %v with %+v, want %+v", y, got, want)
	}

	// Each of two steps is allowed 0.25/1.25/2 = 0.1, and makes 0.05.
	j := testkit.Must(testkit.Must(operators.Trajectory(testkit.Must(start(t, python(t, "Coarse", 1)).Map()), []int{2})).Linearize(t.Context(), x))
	for _, got := range []operators.Report{testkit.Must(j.Apply(t.Context(), y, x, asked)), testkit.Must(j.ApplyTranspose(t.Context(), y, x, asked))} {
		if math.Abs(got.Omega-0.1025) > 1e-15 || !got.Estimated || got.Cost.Products != 2 {
			t.Errorf("a window reports %+v", got)
		}
	}
}

func TestApplyOnly(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	check := func(t *testing.T, m operators.Map) {
		window, y := testkit.Must(operators.Trajectory(m, []int{2})), make([]float64, 2)
		if testkit.Must(0, window.Evaluate(t.Context(), y, []float64{1, 2})); !slices.Equal(y, []float64{4, 8}) {
			t.Errorf("got %v, want [4 8]", y)
		}
		for _, m := range []operators.Map{m, window} {
			if _, err := m.Linearize(t.Context(), y); !errors.Is(err, errors.ErrUnsupported) {
				t.Errorf("Linearize: got %v", err)
			}
		}
	}
	t.Run("local", func(t *testing.T) { check(t, doubling) })
	t.Run("go", func(t *testing.T) { check(t, testkit.Must(start(t, plugins.Config{Command: as("doubling")}).Map())) })
	t.Run("operators.Functions", func(t *testing.T) {
		check(t, testkit.Must(start(t, plugins.Config{Command: as("plain-doubling")}).Map()))
	})
	t.Run("python", func(t *testing.T) { check(t, testkit.Must(start(t, python(t, "Script", 2, "apply", "2 * x")).Map())) })
	t.Run("not square", func(t *testing.T) {
		config := python(t, "Script", 2, "apply", "np.tile(x, 5000)")
		config.Outputs = 0
		_, err := start(t, config).Symmetric()
		checkError(t, err, plugins.ErrConfig, "cannot be 10000×2")
	})
}

func TestPythonOptionsAndNaN(t *testing.T) {
	t.Parallel()
	const apply = "np.ma.masked_greater(x * self.others['by'][1]['é'], 5) if x[1] == x[1] else None"
	m := testkit.Must(start(t, python(t, "Script", 2, "apply", apply, "by", []any{"", map[string]any{"é": 2}})).Map())
	y := make([]float64, 4)
	testkit.Must(0, testkit.Must(operators.Trajectory(m, []int{1, 4})).Evaluate(t.Context(), y, []float64{1, 2}))
	if !floats.Same(y, []float64{2, 4, 4, math.NaN()}) {
		t.Errorf("got %v, want the state to stand still once it has a NaN", y)
	}
}

func TestBeginnersMistakes(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	t.Run("a tangent without x", func(t *testing.T) {
		_, err := exercise(t.Context(), testkit.Must(start(t, python(t, "Pointless", 6)).Map()), 1)
		checkError(t, err, plugins.ErrFailed, "the method must be tangent(self, x, dx)")
	})
	t.Run("options for an object", func(t *testing.T) {
		_, err := plugins.Start(t.Context(), python(t, "Squares()", 6, "habit", "list"))
		checkError(t, err, plugins.ErrConfig, `unknown option "habit"`, "serve(Squares)")
	})
	t.Run("no call of serve", func(t *testing.T) {
		_, err := plugins.Start(t.Context(), plugins.Config{Command: []string{findPython(t), "-c", "pass"}})
		checkError(t, err, plugins.ErrFailed, "must call trustvar.serve")
	})
	t.Run("a command in one word", func(t *testing.T) {
		_, err := plugins.Start(t.Context(), plugins.Config{Command: []string{"python3 model.py"}})
		checkError(t, err, plugins.ErrFailed, "write [python3, model.py]")
	})
}

func TestPythonFailedCall(t *testing.T) {
	t.Parallel()
	cases := []struct {
		apply string
		want  []string
	}{
		{"divide(x)", []string{"failed during apply: it raised ZeroDivisionError", "Traceback", `models.py", line`, "return 1 / 0"}},
		{"x + None", []string{"it raised TypeError", "Traceback"}},
		{"None", []string{"Script.apply returned None"}},
		{"[1, None]", []string{"dtype object"}},
		{"x + 1j", []string{"dtype complex128"}},
		{"(x, 0.1)", []string{"trustvar.Inexact"}},
		{"trustvar.Inexact(x, np.nan)", []string{"omega of nan"}},
		{"np.zeros(5000)", []string{"5000 values instead of 2"}},
		{"sys.exit(4)", []string{"SystemExit: 4"}},
		{`exec("raise OSError('\\udcff')")`, []string{`OSError: \udcff`}},
		{"[print('last'), ctypes.string_at(1)]", []string{"died during apply (signal: segmentation fault", "Fatal Python error", "in apply"}},
	}
	var texts []string
	for _, c := range cases {
		texts = append(texts, c.apply)
	}
	m := testkit.Must(start(t, python(t, "Script", 2, "start", "self.outputs = 2", "apply", "eval(self.others['texts'][int(x[0])])", "texts", texts)).Map())
	for i, c := range cases {
		err := m.Evaluate(t.Context(), make([]float64, 2), []float64{float64(i), 0})
		checkError(t, err, plugins.ErrFailed, c.want...)
		if i == 0 && strings.Contains(err.Error(), "_engine.py") {
			t.Error("the traceback begins in the SDK")
		}
	}
}

func TestPythonFailedStart(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	script := func(text string) plugins.Config {
		return plugins.Config{Command: []string{findPython(t), "-S", "-c", text}} // without the installed packages
	}
	for name, c := range map[string]struct {
		config plugins.Config
		cause  error
		want   []string
	}{
		"raises":         {python(t, "Script", 1, "apply", "", "start", "divide(0)"), plugins.ErrFailed, []string{"its start", "in divide"}},
		"refuses":        {python(t, "Script", 1, "apply", "", "start", "raise trustvar.OptionError('too hot')"), plugins.ErrConfig, []string{"configuration: too hot"}},
		"unknown option": {python(t, "Squares", 1, "habbit", 1), plugins.ErrConfig, []string{`unknown option "habbit"; it takes habit`}},
		"takes none":     {python(t, "Identity", 1, "a", 1), plugins.ErrConfig, []string{"it takes none"}},
		"missing option": {python(t, "Script", 1), plugins.ErrConfig, []string{`needs the option "apply"`}},
		"no adjoint":     {python(t, "Half", 1), plugins.ErrFailed, []string{"needs a method adjoint too"}},
		"own size":       {python(t, "Script", 1, "apply", "", "start", "self.inputs = 3"), plugins.ErrConfig, []string{"takes 3 values"}},
		"no packages":    {script("import trustvar"), plugins.ErrFailed, []string{"pip install numpy grpcio protobuf", "python3-grpcio", "/usr/bin/python3"}},
		"no numpy":       {script("import numpy, trustvar"), plugins.ErrFailed, []string{"pip install numpy grpcio protobuf", "python3-grpcio", "/usr/bin/python3"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, err := plugins.Start(t.Context(), c.config)
			checkError(t, err, c.cause, c.want...)
		})
	}
}

func TestPythonPrints(t *testing.T) {
	testenv.Slow(t)
	t.Setenv("PYTHONUNBUFFERED", "") // which would hide a missing flush
	for class, want := range map[string]struct {
		floods int
		rest   string
	}{"noisy()": {2, "early 1|from Clateserved\n"}, "silenced()": {}} {
		var output strings.Builder
		config, y := python(t, class, 1), []float64{0}
		config.Output = &output
		client := start(t, config)
		testkit.Must(0, testkit.Must(client.Map()).Evaluate(t.Context(), y, []float64{3}))
		testkit.Must(0, client.Close())
		floods, rest := strings.Count(output.String(), "x"), strings.ReplaceAll(output.String(), "x", "")
		if y[0] != 3 || floods != want.floods*len(flood) || rest != want.rest {
			t.Errorf("%s: got %v, %d bytes of flood and %q", class, y, floods, rest)
		}
	}
}

func TestPythonHasTheSameProtocol(t *testing.T) {
	var set descriptorpb.FileDescriptorSet
	testkit.Must(0, proto.Unmarshal(testkit.Must(os.ReadFile("python/trustvar/protocol.binpb")), &set))
	if !proto.Equal(set.GetFile()[0], protodesc.ToFileDescriptorProto(pluginv1.File_trustvar_plugin_v1_proto)) {
		t.Error("the descriptors differ: run proto/generate.sh")
	}
}

func TestPythonPackageInstallsOffline(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	path := findPython(t, "setuptools", "wheel", "pip")
	source, site := t.TempDir(), t.TempDir()
	testkit.Must(0, os.CopyFS(source, os.DirFS("python"))) // the build litters its folder
	install := exec.Command(path, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-deps", "--no-cache-dir", "--no-compile", "--target", site, source)
	if output, err := install.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	testkit.Must(os.Stat(filepath.Join(site, "trustvar", "py.typed")))

	config := python(t, "Squares", 4)
	config.Command = append([]string{testenv.Program(t, "env"), "PYTHONPATH=" + site}, config.Command...)
	checkSquares(t, testkit.Must(start(t, config).Map()))

	output, err := exec.Command(config.Command[0], config.Command[1:]...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 || !strings.Contains(string(output), "is a trustvar plugin") {
		t.Errorf("started by hand: got %v and %q", err, output)
	}
}
