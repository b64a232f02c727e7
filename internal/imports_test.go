package internal

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestImportsPointOneWay(t *testing.T) {
	const module = "github.com/trustvar/trustvar/"
	// Each public package may depend, even indirectly, on these public ones alone.
	for name, allowed := range map[string][]string{
		"operators":            nil,
		"operators/covariance": {"operators"},
		"subproblem":           {"operators"},
		"subproblem/stored":    {"operators", "subproblem"},
		"trustregion":          {"operators", "subproblem"},
		"assimilation":         {"operators", "subproblem", "trustregion"},
		"plugins":              {"operators"},
		"configs":              nil,
	} {
		output, err := exec.Command(testenv.Program(t, "go"), "list", "-deps", module+name).Output()
		if err != nil {
			t.Fatal(err)
		}
		for dependency := range strings.FieldsSeq(string(output)) {
			own, ours := strings.CutPrefix(dependency, module)
			public := ours && own != name && !strings.Contains(own, "internal")
			foreign := strings.Contains(dependency, "yaml") || own == "internal/formats/dataio" || strings.Contains(dependency, "grpc") && name != "plugins"
			if public && !slices.Contains(allowed, own) || foreign {
				t.Errorf("%s depends on %s", name, dependency)
			}
		}
	}
}
