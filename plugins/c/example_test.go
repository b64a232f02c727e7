package c_test

import (
	"fmt"
	"io/fs"

	"github.com/trustvar/trustvar/plugins/c"
)

func Example() {
	fmt.Println(fs.Glob(c.Files, "include/*"))
	// Output: [include/trustvar.f90 include/trustvar.h] <nil>
}
