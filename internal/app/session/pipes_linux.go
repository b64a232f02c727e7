package session

import (
	"os"

	"golang.org/x/sys/unix"
)

// inherit keeps the descriptor from plugins, which would hold the pipe open after this process had gone.
func inherit(fd int) *os.File {
	unix.CloseOnExec(fd)
	return os.NewFile(uintptr(fd), "the pipe for arrays")
}

// pipeWriter lends the pipe the pages of a long slice, so that only the reader copies them.
type pipeWriter struct{ *os.File }

// Write sends the last pipeful as a copy. Once that has gone in, the reader has taken all the
// lent pages before it, and p may be changed.
func (w pipeWriter) Write(p []byte) (int, error) {
	capacity, err := unix.FcntlInt(w.Fd(), unix.F_GETPIPE_SZ, 0)
	lent := 0
	for err == nil && lent < len(p)-capacity {
		pages := unix.Iovec{Base: &p[lent]}
		pages.SetLen(len(p) - capacity - lent)
		var n int
		if n, err = unix.Vmsplice(int(w.Fd()), []unix.Iovec{pages}, 0); err == nil {
			lent += n
		}
	}
	n, err := w.File.Write(p[lent:]) // which also takes over where vmsplice has failed
	return lent + n, err
}
