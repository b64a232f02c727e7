package examples_test

import (
	"fmt"
	"io/fs"

	"github.com/trustvar/trustvar/examples"
)

func Example() {
	fmt.Println(fs.Glob(examples.Plugins, "plugin-c/*"))
	// Output: [plugin-c/Makefile plugin-c/model.c plugin-c/run.yaml] <nil>
}
