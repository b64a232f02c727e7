package models_test

import (
	"fmt"

	"github.com/trustvar/trustvar/plugins/models"
)

func ExampleNames() {
	fmt.Println(models.Names())
	// Output: [lorenz96]
}
