//go:build !linux

package session

import "os"

// The Python package passes pipes only on Linux, since elsewhere they are no faster than files.

func inherit(fd int) *os.File { return os.NewFile(uintptr(fd), "the pipe for arrays") }

type pipeWriter struct{ *os.File }
