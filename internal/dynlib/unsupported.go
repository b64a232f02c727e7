//go:build static || !(linux || darwin) || android || ios || !(amd64 || arm64)

package dynlib

import (
	"errors"
	"runtime"
)

type unsupportedError struct{}

func (unsupportedError) Unwrap() error { return errors.ErrUnsupported }

func (unsupportedError) Error() string {
	switch platform := runtime.GOOS + "/" + runtime.GOARCH; platform {
	case "linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64":
		return "this is a static build of trustvar, which cannot load shared libraries; use one built without -tags static"
	default:
		return "trustvar cannot load shared libraries on " + platform + ", only on Linux and macOS with amd64 or arm64"
	}
}

func open(string, bool) (*Library, error) { return system() }
func system() (*Library, error)           { return nil, unsupportedError{} }

// Without a Library, nothing reaches these.

func (*Library) address(string) uintptr { return 0 }
func bind(any, uintptr)                 {}
func callback(any) uintptr              { return 0 }
