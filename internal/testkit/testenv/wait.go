package testenv

import "time"

// Eventually waits for a condition, and reports whether it came to hold within the given time.
func Eventually(patience time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		late := time.Now().After(deadline) // so that the last look begins after the deadline
		if held := holds(); held || late {
			return held
		}
	}
}
