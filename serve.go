package trustvar

import (
	"fmt"
	"os"
	"os/exec"

	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/plugins/models"
)

// serveArgument makes any program that imports this package serve the bundled model
// that the next argument names.
const serveArgument = "--trustvar-serve"

func init() {
	if len(os.Args) != 3 || os.Args[1] != serveArgument {
		return
	}
	if err := models.Serve(os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "trustvar:", err)
		os.Exit(2)
	}
	os.Exit(0)
}

// serveCommand returns the command that serves a bundled model or a library. A library
// cannot be served from init: it runs on a thread that C has started, and Go lets no such
// thread call back until initialisation is over.
func serveCommand(name string) ([]string, error) {
	if runner.IsBundled(name) {
		return runner.Self(serveArgument, name), nil
	}
	command, err := exec.LookPath("trustvar")
	if err != nil {
		return nil, fmt.Errorf("a Go program needs the trustvar command to serve a C or Fortran library; "+
			"build it from cmd/trustvar, and put it on the PATH: %w", err)
	}
	return []string{command, "plugin", "serve", name}, nil
}
