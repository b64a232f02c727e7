package formats

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/message"
)

// ErrAt refuses to pick an index in a file that has no named dimensions.
var ErrAt = errors.New(`"at" picks along NetCDF dimensions, and this file has none; remove it`)

// ErrEmpty is found by errors.Is in the error for a file with no content, or a table with no rows.
var ErrEmpty = errors.New("the file is empty")

// CheckUnnamed vets a request to a format that holds a single array.
func CheckUnnamed(format, name string, at map[string]int) error {
	if name != "" {
		return fmt.Errorf("a %s file holds one array without a name, so there is no %q; leave the name out", format, name)
	}
	if len(at) > 0 {
		return ErrAt
	}
	return nil
}

// CheckIndex vets an index that is picked along a dimension.
func CheckIndex(dim string, index, length int) error {
	if index < 0 || index >= length {
		return fmt.Errorf("index %d is outside dimension %s, which has length %d; indices start at 0", index, Quote(dim), length)
	}
	return nil
}

// Unknown reports a name that is not among the known columns, variables or dimensions.
func Unknown(kind, name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("no %s %q; there are no %ss", kind, name, kind)
	}
	hint := ""
	if nearest, ok := message.Nearest(name, known); ok {
		hint = fmt.Sprintf(" (did you mean %s?)", Quote(nearest))
	}
	return fmt.Errorf("no %s %q%s; the %ss are %s", kind, name, hint, kind, List(known))
}

// List joins names for a message.
func List(names []string) string {
	const most = 50
	var parts []string
	for _, name := range names[:min(len(names), most)] {
		parts = append(parts, Quote(name))
	}
	if len(names) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(parts, ", ")
}

// Quote makes a file's text short and harmless enough for a terminal.
func Quote(s string) string {
	s = s[:min(len(s), source.HeadSize)]
	if q := fmt.Sprintf("%.60q", s); q != strconv.Quote(s) {
		return q + "..."
	}
	return strconv.Quote(s)
}
