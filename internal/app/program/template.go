package program

import (
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
)

// Template is the text of an input file, with a field {{name}} wherever a value goes.
type Template struct {
	texts  []string // one more than the fields, which lie between them
	fields []field
}

type field func(w io.Writer, r request)

// The fields that every template may have, unless a parameter or an option has their name.
const stateField, stepField = "state", "step"

var fieldPattern = regexp.MustCompile(`\{\{([^{}\n]*)\}\}`)

// ParseTemplate reads a template that must have a field for each option, and either one for
// each parameter or that of the whole state. path is for messages.
func ParseTemplate(path, text string, parameters []string, options map[string]any) (*Template, error) {
	known := map[string]field{
		stateField: func(w io.Writer, r request) { writeLines(w, r.x) },
		stepField:  func(w io.Writer, r request) { fmt.Fprint(w, r.step) },
	}
	for name, value := range options {
		text, err := spellOption(value)
		if err != nil || slices.Contains(parameters, name) {
			return nil, fmt.Errorf("the option %q must be one number or text, and not have the name of a parameter", name)
		}
		known[name] = func(w io.Writer, r request) {
			if v, varied := r.options[name]; varied {
				fmt.Fprint(w, spell(v))
			} else {
				fmt.Fprint(w, text)
			}
		}
	}
	for j, name := range parameters {
		known[name] = func(w io.Writer, r request) { fmt.Fprint(w, spell(r.x[j])) }
	}

	t, used, end := &Template{}, map[string]bool{}, 0
	for _, at := range fieldPattern.FindAllStringSubmatchIndex(text, -1) {
		name := strings.TrimSpace(text[at[2]:at[3]])
		if known[name] == nil {
			return nil, fmt.Errorf("%s:%d: %w", path, 1+strings.Count(text[:at[0]], "\n"), formats.Unknown("field", name, slices.Sorted(maps.Keys(known))))
		}
		t.texts, t.fields, used[name], end = append(t.texts, text[end:at[0]]), append(t.fields, known[name]), true, at[1]
	}
	t.texts = append(t.texts, text[end:])
	for _, name := range needed(parameters, options, used[stateField]) {
		if !used[name] {
			return nil, fmt.Errorf("%s has no field {{%s}}, so the program would never be given that", path, name)
		}
	}
	return t, nil
}

// needed returns the names of the fields that a template must have.
func needed(parameters []string, options map[string]any, hasState bool) []string {
	names := slices.Sorted(maps.Keys(options))
	switch {
	case parameters == nil:
		return append(names, stateField)
	case hasState && !slices.Contains(parameters, stateField):
		return names
	}
	return append(names, parameters...)
}

func spellOption(value any) (string, error) {
	switch v := value.(type) {
	case float64:
		return spell(v), nil
	case int, bool, string:
		return fmt.Sprint(v), nil
	}
	return "", fmt.Errorf("%v is not a scalar", value)
}

func (t *Template) write(w io.Writer, r request) {
	for k, f := range t.fields {
		fmt.Fprint(w, t.texts[k])
		f(w, r)
	}
	fmt.Fprint(w, t.texts[len(t.fields)])
}
