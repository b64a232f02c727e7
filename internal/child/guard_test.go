package child

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestGuardRemovesOnlyAFolderThatItMade(t *testing.T) {
	theirs := t.TempDir()
	if _, err := StartGuard(theirs); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a folder that exists gave %v", err)
	}
	own := filepath.Join(theirs, "own")
	guard, err := StartGuard(own)
	if err != nil {
		t.Fatalf("the folder that existed is gone: %v", err)
	}
	if guard == nil {
		t.Skip("there is no shell")
	}
	if info, err := os.Stat(own); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the new folder is %v, %v", info, err)
	}
	guard.Sweep()
	if _, err := os.Stat(own); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the guard left its folder: %v", err)
	}
}
