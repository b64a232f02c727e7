// Command probe calls the C library, and is called back by it.
package main

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/dynlib"
)

func main() {
	system, err := dynlib.System()
	if err != nil {
		fmt.Println(err)
		return
	}
	var qsort func(base *int32, count, size, compare uintptr)
	found, absent := system.Bind(&qsort, "qsort"), system.Bind(&qsort, "no_such_function")
	numbers := []int32{3, 1, 2}
	qsort(&numbers[0], 3, 4, dynlib.Callback(func(a, b *int32) int32 { return *a - *b }))
	_, err = dynlib.Open("./absent.so")
	fmt.Println(found, absent, numbers, err)
}
