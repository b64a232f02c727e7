package job

import (
	"bytes"
	"context"
	"io"
)

// outlet passes a rank's output to the launcher until that stops the rank. The launcher may then
// cease to read, and a write that waited for it would keep the supervisor from reporting or exiting.
type outlet struct {
	launcher io.Writer
	stop     context.Context
}

func (o outlet) Write(b []byte) (int, error) {
	if o.stop.Err() == nil {
		written := make(chan struct{})
		go func(b []byte) {
			_, _ = o.launcher.Write(b)
			close(written)
		}(bytes.Clone(b))
		select {
		case <-written:
		case <-o.stop.Done():
		}
	}
	return len(b), nil
}
