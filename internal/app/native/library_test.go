package native

import (
	"strings"
	"testing"
)

func TestAdviceFitsTheLoadersReason(t *testing.T) {
	for reason, want := range map[string]string{
		"./model.so: cannot enable executable stack as shared object requires: Invalid argument": "noexecstack",
		"./model.so: undefined symbol: dgemm_":                                                   "link it with all that it calls",
	} {
		if advice := loadingAdvice(reason); !strings.Contains(advice, want) {
			t.Errorf("for %q, the advice is %q", reason, advice)
		}
	}
}
