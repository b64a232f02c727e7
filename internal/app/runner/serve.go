package runner

import (
	"os"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/native"
	"github.com/trustvar/trustvar/plugins/models"
)

// Serve makes the program a plugin that serves a bundled model or a shared library.
func Serve(name string) error {
	if !IsBundled(name) && isPath(name) {
		return native.Serve(name)
	}
	return models.Serve(name)
}

// Self returns the command that runs this very program with some arguments.
func Self(arguments ...string) []string {
	self, err := os.Executable()
	if err != nil {
		self = os.Args[0]
	}
	return append([]string{self}, arguments...)
}

// IsBundled reports whether a bundled model has the name.
func IsBundled(name string) bool { return slices.Contains(models.Names(), name) }

// isPath tells a file, even a missing one, from a misspelt name.
func isPath(word string) bool {
	_, err := os.Stat(word)
	return err == nil || strings.ContainsAny(word, `./\`)
}
