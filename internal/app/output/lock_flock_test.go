//go:build linux || darwin

package output

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestASecondRunIsRefusedUntilTheFirstEnds(t *testing.T) {
	dir := t.TempDir()
	leave, err := Claim(dir, "a")
	if err != nil {
		t.Fatal(err)
	}
	staged, err := stage(dir, text("a", "half", nil))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Claim(dir, "a"); err == nil || !strings.Contains(err.Error(), "another run") || !exists(staged) {
		t.Errorf("got %v, or the first run's file is gone", err)
	}
	leave()
	if leave, err = Claim(dir, "a"); err != nil || exists(staged) {
		t.Fatalf("got %v, or a half-written file outlived its run", err)
	}
	leave()
}

func TestAnotherProgramsLockIsNoRun(t *testing.T) {
	dir := t.TempDir()
	folder, err := os.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close() //nolint:errcheck // nothing was written
	if err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	leave, err := Claim(dir)
	if err != nil {
		t.Fatal(err)
	}
	leave()
}
