package internal

import (
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

const module = "github.com/trustvar/trustvar"

// A layer is a folder and all below it. Its packages may import each other, the leaves, and
// those that match mayImport: a path from the module's root, where "/..." takes in all below.
type layer struct {
	folder    string
	mayImport string
	// A library layer is one that users link. Its rule holds for indirect imports too,
	// and it depends on no package whose path has one of the words in never.
	library bool
	never   string
}

const (
	anything = "..."
	leaves   = "internal/message internal/dynlib internal/child"
	numerics = "internal/numerics/... "
	solvers  = numerics + "operators/... subproblem/... trustregion/... "
	public   = "assimilation/... trustregion/... subproblem/... operators/... plugins/... configs examples "
)

// layers gives each package the rule of the first folder that holds it.
var layers = []layer{
	{folder: "cmd", mayImport: anything},
	{folder: "bench", mayImport: anything},
	{folder: "examples", mayImport: public + "."},
	{folder: "configs", library: true, never: "yaml grpc"},
	{folder: "internal/app", mayImport: public + numerics + "internal/formats/..."},
	{folder: "internal/formats", mayImport: numerics + "operators assimilation assimilation/geometry"},
	{folder: "assimilation", mayImport: solvers, library: true, never: "yaml grpc"},
	{folder: "trustregion", mayImport: numerics + "operators subproblem", library: true, never: "yaml grpc"},
	{folder: "subproblem", mayImport: numerics + "operators", library: true, never: "yaml grpc"},
	{folder: "operators", mayImport: numerics, library: true, never: "yaml grpc"},
	{folder: "plugins", mayImport: numerics + "operators", library: true, never: "yaml"},
	{folder: "internal/numerics", mayImport: "operators operators/covariance", library: true, never: "yaml grpc"},
	{folder: "internal/message", library: true, never: "yaml grpc"},
	{folder: "internal/child", library: true, never: "yaml grpc"},
	{folder: "internal/dynlib", library: true, never: "yaml grpc"},
	{folder: "internal/testkit", mayImport: public + numerics + "internal/formats/..."},
}

func matches(path, patterns string) bool {
	return slices.ContainsFunc(strings.Fields(patterns), func(pattern string) bool {
		folder, below := strings.CutSuffix(pattern, "/...")
		return pattern == anything || path == folder || below && strings.HasPrefix(path, folder+"/")
	})
}

func layerOf(t *testing.T, name string) layer {
	t.Helper()
	switch name {
	case ".":
		return layer{folder: name, mayImport: anything}
	case "internal": // only its documentation
		return layer{}
	}
	i := slices.IndexFunc(layers, func(l layer) bool { return matches(name, l.folder+"/...") })
	if i < 0 {
		t.Fatalf("%s is in no layer; move it into one, or add its rule", name)
	}
	return layers[i]
}

// allows takes a full import path.
func (l layer) allows(path string) bool {
	if name, ours := local(path); ours {
		return matches(name, l.folder+"/... "+leaves+" "+l.mayImport)
	}
	return !slices.ContainsFunc(strings.Fields(l.never), func(word string) bool { return strings.Contains(path, word) })
}

// local returns an import path from the module's root, and whether it is in the module.
func local(path string) (string, bool) {
	if path == module {
		return ".", true
	}
	return strings.CutPrefix(path, module+"/")
}

// dependencies returns all that each package of the module imports, directly or not.
func dependencies(t *testing.T) map[string][]string {
	t.Helper()
	sources(t) // The test cache sees only the files that the test itself opens.
	list := exec.Command(testenv.Program(t, "go"), "list", "-f", `{{if .GoFiles}}{{.ImportPath}} {{join .Deps " "}}{{end}}`, "./...")
	var stderr strings.Builder
	list.Dir, list.Stderr = testenv.Root(t), &stderr
	output, err := list.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &stderr)
	}
	all := map[string][]string{}
	for line := range strings.Lines(string(output)) {
		paths := strings.Fields(line)
		name, _ := local(paths[0])
		all[name] = paths[1:]
	}
	return all
}

func TestImportsPointOneWay(t *testing.T) {
	for _, file := range sources(t) {
		if file.test {
			continue
		}
		l := layerOf(t, file.folder)
		for _, spec := range file.Imports {
			if path, err := strconv.Unquote(spec.Path.Value); err != nil || !l.allows(path) {
				t.Errorf("%s may not import %s", file.path, spec.Path.Value)
			}
		}
	}
}

func TestLibrariesDependOnNoFormatsYAMLOrGRPC(t *testing.T) {
	testenv.Slow(t)
	for name, paths := range dependencies(t) {
		l := layerOf(t, name)
		for _, path := range paths {
			if l.library && !l.allows(path) {
				t.Errorf("%s may not depend on %s", name, path)
			}
		}
	}
}

func TestOutputsDoNotDependOnTheLoader(t *testing.T) {
	testenv.Slow(t)
	all := dependencies(t)
	for _, name := range []string{"experiment", "report", "page", "checkpoint"} {
		paths, found := all["internal/app/"+name]
		if !found || slices.ContainsFunc(paths, func(path string) bool { return matches(path, module+"/internal/app/runfile/...") }) {
			t.Errorf("%s is missing, or depends on runfile", name)
		}
	}
}
