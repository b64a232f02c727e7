package panics

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func TestCatch(t *testing.T) {
	if err := Catch(func() error { return io.EOF }); !errors.Is(err, io.EOF) {
		t.Errorf("an error became %v", err)
	}
	var errs []error
	first := Catch(func() error { return errs[3] })
	if _, ok := errors.AsType[*Error](first); !ok || !strings.Contains(first.Error(), "length 0 (in panics/panics_test.go:15, from ") {
		t.Errorf("got %v", first)
	}
	if again := Catch(func() error { panic(first) }); !errors.Is(again, first) {
		t.Errorf("a panic that was passed on became %v", again)
	}
}
