package trustvar

import (
	"fmt"
	"os"

	"github.com/trustvar/trustvar/internal/app/runner"
)

// serveArgument makes any program that imports this package serve the bundled model, or
// the library, that the next argument names.
const serveArgument = "--trustvar-serve"

func serveCommand(name string) []string { return runner.Self(serveArgument, name) }

func init() {
	if len(os.Args) != 3 || os.Args[1] != serveArgument {
		return
	}
	if err := runner.Serve(os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "trustvar:", err)
		os.Exit(2)
	}
	os.Exit(0)
}
