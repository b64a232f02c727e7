package output

import (
	"os"
	"runtime"
	"testing"
)

func TestEnterSparesWhatALiveRunIsWriting(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there, it is being open that protects a file")
	}
	dir := t.TempDir()
	leave := Enter(dir, "a")
	staged, err := stage(dir, text("a", "half", nil))
	if err != nil {
		t.Fatal(err)
	}
	Enter(dir, "a")()
	if _, err := os.Stat(staged); err != nil {
		t.Error(err)
	}
	leave()
	Enter(dir, "a")()
	if _, err := os.Stat(staged); err == nil {
		t.Error("it outlived its run")
	}
}
