// Package yamldoc reads YAML strictly, and remembers where each value came from.
//
// [Parse] expands anchors and merges into a plain tree, [Document.Set] changes
// it as a command line asks, and a [Value] converts one node to the type that
// its key needs. A conversion that fails returns a zero value and records the
// fault, so a reader is written without checks and asks [Document.Err] at the end.
package yamldoc

import (
	"fmt"
	"slices"
	"strings"
)

// Place says where a value was given.
type Place struct {
	origin

	// Key is the path from the root, such as observations[0].values.
	Key string

	// Owner, if not empty, names what the value belongs to where Key does not.
	Owner string
}

// origin is a position in a file, or an argument of --set.
type origin struct {
	file         string
	line, column int
	set          string
}

func (o origin) String() string {
	switch {
	case o.set != "":
		return "--set " + shorten(o.set)
	case o.line == 0:
		return o.file
	case o.column == 0:
		return fmt.Sprintf("%s:%d", o.file, o.line)
	}
	return fmt.Sprintf("%s:%d:%d", o.file, o.line, o.column)
}

// FromSet reports whether the value came from --set rather than the file.
func (p Place) FromSet() bool { return p.set != "" }

// String returns the form in which a message about the value begins.
func (p Place) String() string {
	parts := []string{p.origin.String(), p.Owner, p.Key}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ": ")
}

// Mention returns the form in which a message about another value refers to this one.
func (p Place) Mention() string {
	if p.FromSet() {
		return p.Key + " (from --set)"
	}
	return fmt.Sprintf("%s (line %d)", p.Key, p.line)
}

// Errorf is [fmt.Errorf] with the place in front.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%v: %w", p, fmt.Errorf(format, args...))
}

// Wrap puts the place in front of err, unless that is nil.
func (p Place) Wrap(err error) error {
	if err == nil {
		return nil
	}
	return p.Errorf("%w", err)
}

func childKey(parent, name string) string {
	if parent == "" {
		return shorten(name)
	}
	return parent + "." + shorten(name)
}

func itemKey(parent string, i int) string { return fmt.Sprintf("%s[%d]", parent, i) }

// shorten keeps the user's text from swamping a one-line message.
func shorten(text string) string {
	const most = 80
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most]) + "…"
	}
	return strings.ReplaceAll(text, "\n", " ")
}
