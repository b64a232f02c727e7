package output

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestSetAside(t *testing.T) {
	const index, table = `{"version": 1, "files": ["a.csv", "result.json"]}`, "group,index\n"
	for kind, c := range map[string]struct {
		before map[string]string
		later  time.Duration     // how long after the others a.csv was changed
		moved  map[string]string // the new names
	}{
		"ours":         {before: map[string]string{"a.csv": table, "result.json": index, "notes.txt": "x"}},
		"ours, copied": {before: map[string]string{"a.csv": table, "result.json": index}, later: time.Second / 2},
		"edited":       {map[string]string{"a.csv": table, "result.json": index}, time.Minute, map[string]string{"a.csv": "a.kept.csv"}},
		"replaced":     {map[string]string{"a.csv": "x,y\n", "result.json": index}, 0, map[string]string{"a.csv": "a.kept.csv"}},
		"not listed":   {map[string]string{"b.npy": "\x93NUMPY", "result.json": index}, 0, map[string]string{"b.npy": "b.kept.npy"}},
		"no index":     {map[string]string{"a.csv": table, "a.kept.csv": "first"}, 0, map[string]string{"a.csv": "a.kept-2.csv"}},
		"another's":    {map[string]string{"result.json": `{"version": 1}`}, 0, map[string]string{"result.json": "result.kept.json"}},
	} {
		t.Run(kind, func(t *testing.T) {
			dir, want, got := t.TempDir(), map[string]string{}, map[string]string{}
			for name, content := range c.before {
				changed := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
				if name == "a.csv" {
					changed = changed.Add(c.later)
				}
				if err := errors.Join(Write(dir, text(name, content, nil)), os.Chtimes(filepath.Join(dir, name), time.Time{}, changed)); err != nil {
					t.Fatal(err)
				}
				if moved, ok := c.moved[name]; ok {
					name = moved
				}
				want[name] = content
			}
			warnings, err := SetAside(dir, []string{"a.csv", "b.npy", "result.json"})
			entries, _ := os.ReadDir(dir)
			for _, entry := range entries {
				content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
				got[entry.Name()] = string(content)
			}
			if err != nil || len(warnings) != len(c.moved) || !maps.Equal(got, want) {
				t.Errorf("the folder holds %q, with %q and %v", got, warnings, err)
			}
		})
	}
}
