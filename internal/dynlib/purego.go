//go:build !static && (linux || darwin) && !android && !ios && (amd64 || arm64)

package dynlib

import (
	"runtime"

	"github.com/ebitengine/purego"
)

func open(name string) (*Library, error) {
	runtime.LockOSThread() // the text of an error is kept by thread
	defer runtime.UnlockOSThread()
	// Bound lazily, a missing symbol would end the program in the middle of a run.
	handle, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, err
	}
	return &Library{handle}, nil
}

func system() (*Library, error) { return &Library{purego.RTLD_DEFAULT}, nil }

func (l *Library) address(symbol string) uintptr {
	address, _ := purego.Dlsym(l.handle, symbol) // the error says only that it is missing
	return address
}

func bind(fn any, address uintptr) { purego.RegisterFunc(fn, address) }

func callback(fn any) uintptr { return purego.NewCallback(fn) }
