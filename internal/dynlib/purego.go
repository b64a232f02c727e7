//go:build !static && (linux || darwin) && !android && !ios && (amd64 || arm64)

package dynlib

import (
	"runtime"

	"github.com/ebitengine/purego"
)

func open(name string, global bool) (*Library, error) {
	runtime.LockOSThread() // dlerror gives the last error of the thread that calls it
	defer runtime.UnlockOSThread()
	scope := purego.RTLD_LOCAL
	if global {
		scope = purego.RTLD_GLOBAL
	}
	// With RTLD_LAZY, a missing symbol would end the program in the middle of a run.
	handle, err := purego.Dlopen(name, purego.RTLD_NOW|scope)
	if err != nil {
		return nil, err
	}
	return &Library{handle, name}, nil
}

func system() (*Library, error) { return &Library{handle: purego.RTLD_DEFAULT}, nil }

func (l *Library) address(symbol string) uintptr {
	address, _ := purego.Dlsym(l.handle, symbol) // the error says only that it is missing
	return address
}

func bind(fn any, address uintptr) { purego.RegisterFunc(fn, address) }

func callback(fn any) uintptr { return purego.NewCallback(fn) }
