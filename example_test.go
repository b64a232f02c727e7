package trustvar_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/trustvar/trustvar"
)

// This runs a bundled 4D-Var experiment on Lorenz-96, with one key changed.
func ExampleRun() {
	dir, err := os.MkdirTemp("", "results")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is temporary

	result, err := trustvar.Run(context.Background(), "configs/lorenz96-4dvar.yaml", trustvar.Options{
		Output: dir, Set: []string{"twin.seed=2"},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(result.Status, "with", len(result.X), "values")
	// Output: converged with 40 values
}
