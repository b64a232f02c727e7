package internal

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// source is a Go file. Its path and folder are from the module's root.
type source struct {
	*ast.File
	path, folder string
	test         bool
}

// sources parses the module's Go files, whatever system they are built for.
func sources(t *testing.T) []source {
	t.Helper()
	var files []source
	root := os.DirFS(testenv.Root(t))
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || strings.ContainsAny(entry.Name()[:1], "._")):
			return fs.SkipDir // as the go command does
		case entry.IsDir() || path.Ext(name) != ".go":
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		files = append(files, source{file, name, path.Dir(name), strings.HasSuffix(name, "_test.go")})
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("%d Go files were found, error %v", len(files), err)
	}
	return files
}
