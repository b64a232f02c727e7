package parallel

import (
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/panics"
)

func TestAPanicInAnyWorkerReachesTheCaller(t *testing.T) {
	var team Team
	var none []int
	err := panics.Catch(func() error {
		team.Run(Func(func(_, part int) { none[part]++ }), 8, 2)
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "(in parallel/panic_test.go") {
		t.Errorf("got %v", err)
	}
	team.Run(Func(func(int, int) {}), 8, 2) // the panic is not repeated
}
