package internal

import (
	"go/ast"
	"testing"
)

// A type with more methods than this holds the state of several jobs, and is to be split.
const maxMethods = 40

func TestNoTypeHasTooManyMethods(t *testing.T) {
	// A set, since files for different systems declare the same method.
	methods := map[string]map[string]bool{}
	for _, file := range sources(t) {
		for _, declaration := range file.Decls {
			f, ok := declaration.(*ast.FuncDecl)
			if !ok || f.Recv == nil {
				continue
			}
			name := file.folder + ": " + file.Name.Name + "." + receiverType(f)
			if methods[name] == nil {
				methods[name] = map[string]bool{}
			}
			methods[name][f.Name.Name] = true
		}
	}
	for name, set := range methods {
		if len(set) > maxMethods {
			t.Errorf("%s has %d methods, and may have %d", name, len(set), maxMethods)
		}
	}
}

// receiverType returns the T of a receiver such as T, *T or *T[K, V].
func receiverType(f *ast.FuncDecl) string {
	for node := range ast.Preorder(f.Recv.List[0].Type) {
		if name, ok := node.(*ast.Ident); ok {
			return name.Name
		}
	}
	return ""
}
