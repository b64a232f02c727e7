package models_test

import (
	"fmt"

	"github.com/trustvar/trustvar/plugins/models"
)

func ExampleNames() {
	fmt.Println(models.Names())
	// Output: [lorenz63 lorenz96 persistence qg qg-wind-speed]
}
