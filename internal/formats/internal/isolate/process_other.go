//go:build !linux && !darwin

package isolate

import (
	"os"
	"time"
)

// No library can be loaded here, so no worker is started.

func takeOutput() *os.File         { return os.Stdout }
func processorTime() time.Duration { return 0 }
