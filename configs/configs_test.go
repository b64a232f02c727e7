package configs_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/configs"
)

func TestEveryFileBeginsWithItsSummary(t *testing.T) {
	for _, name := range configs.Names() {
		text, err := configs.Read(name + ".yaml")
		if summary := configs.Summary(name); err != nil || summary == "" || !strings.HasPrefix(string(text), "# "+summary) {
			t.Errorf("%s: summary %q, error %v", name, summary, err)
		}
	}
}

func TestUnknownName(t *testing.T) {
	for _, name := range []string{"", "station", "../configs/stations", "configs.go"} {
		if _, err := configs.Read(name); err == nil || !strings.Contains(err.Error(), "lorenz96-4dvar") {
			t.Errorf("%q: the error should list the names, but is %v", name, err)
		}
		if summary := configs.Summary(name); summary != "" {
			t.Errorf("%q has the summary %q", name, summary)
		}
	}
}

func ExampleSummary() {
	fmt.Println(configs.Summary("lorenz96-4dvar"))
	// Output: 4D-Var twin experiment on Lorenz-96 with correlated observation errors; needs no data
}
