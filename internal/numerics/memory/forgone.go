package memory

import (
	"slices"
	"sync"
)

var forgone struct {
	sync.Mutex
	uses []string
}

// SpareFor is [Spare] for storage without which a solver takes other iterates. A refusal is noted
// for [Forgone]. use is a noun phrase, such as "a preconditioner".
func SpareFor(use string, bytes float64) bool {
	if Spare(bytes) {
		return true
	}
	forgone.Lock()
	defer forgone.Unlock()
	if !slices.Contains(forgone.uses, use) {
		forgone.uses = append(forgone.uses, use)
	}
	return false
}

// Forgone returns a warning for each use that [SpareFor] has refused since the last call.
func Forgone() (warnings []string) {
	forgone.Lock()
	defer forgone.Unlock()
	for _, use := range forgone.uses {
		warnings = append(warnings, "memory was too short for "+use+", so the iterates may differ from those of a run with more; the tolerance is the same")
	}
	forgone.uses = nil
	return warnings
}
