package output

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func text(name, content string, err error) File {
	return File{name, func(w io.Writer) error {
		_, failed := io.WriteString(w, content)
		return errors.Join(failed, err)
	}}
}

func TestAFailedWriteChangesNothing(t *testing.T) {
	dir := t.TempDir()
	if err := Write(dir, text("a", "old", nil), text("b", "old", nil)); err != nil {
		t.Fatal(err)
	}
	full := errors.New("disk full")
	if err := Write(dir, text("a", "new", nil), text("b", "half", full)); !errors.Is(err, full) {
		t.Fatalf("got %v", err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil || len(entries) != 2 {
		t.Fatalf("the folder holds %v (%v)", entries, err)
	}
	for _, entry := range entries {
		if content, _ := os.ReadFile(filepath.Join(dir, entry.Name())); string(content) != "old" {
			t.Errorf("%s holds %q", entry.Name(), content)
		}
	}
}

func TestPrepare(t *testing.T) {
	dir := t.TempDir()
	input := filepath.Join(dir, "input")
	if err := errors.Join(Write(dir, text("input", "data", nil)), os.Mkdir(filepath.Join(dir, "folder"), 0o777)); err != nil {
		t.Fatal(err)
	}
	if err := Prepare(filepath.Join(dir, "new", "deep"), []string{"input"}, []string{input}); err != nil {
		t.Error(err)
	}
	for want, c := range map[string][2]string{
		"overwrite the input": {filepath.Join(dir, "folder", ".."), "input"},
		"which is a folder":   {dir, "folder"},
		"cannot create":       {filepath.Join(input, "below"), "result"},
	} {
		if err := Prepare(c[0], c[1:], []string{input}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
