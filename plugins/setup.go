package plugins

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// Setup is what the host tells a plugin before it uses it.
type Setup struct {
	// Inputs and Outputs are the sizes that the host expects, or 0 where it does
	// not know. The host checks them against the operator's.
	Inputs, Outputs int

	options *options
	clock   *stepClock
}

// Step returns the step that the call in progress advances from, counted from the
// start of the first window. It is negative in a spin-up. A model that depends on
// time calls it whenever it evaluates, linearises or multiplies; in a product, it
// is the step of the linearisation. A matrix must not call it.
func (s Setup) Step() int {
	if s.clock == nil {
		return 0
	}
	s.clock.asked.Store(true)
	return int(s.clock.step.Load())
}

type options struct {
	text string // a JSON object
	read bool
}

// Options decodes the user's options into the struct that dst points to, by the
// rules of [encoding/json]. Fields that the user does not set keep their values,
// which are thus the defaults. An option that has no field is an error, and a
// plugin that never calls Options accepts none.
func (s Setup) Options(dst any) error {
	if s.options == nil {
		return nil
	}
	s.options.read = true
	decoder := json.NewDecoder(strings.NewReader(cmp.Or(s.options.text, "{}")))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(dst)
	if err == nil {
		return nil
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("option %q takes %s, but was given: %s", wrong.Field, describe(wrong.Type), wrong.Value)
	}
	// encoding/json has no type for this error.
	if name, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fmt.Errorf("unknown option %s; it takes %s", name, optionNames(reflect.TypeOf(dst)))
	}
	return fmt.Errorf("options: %w", err)
}

// describe names a type for someone who writes a run file.
func describe(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case zero.CanFloat():
		return "a number"
	case zero.CanInt():
		return "a whole number"
	case zero.CanUint():
		return "a whole number that is not negative"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "a list"
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		return "a map"
	}
	return "a " + t.Kind().String()
}

// optionNames lists the options of a struct, given a pointer's type.
func optionNames(pointer reflect.Type) string {
	if pointer.Elem().Kind() != reflect.Struct {
		return "others"
	}
	var names []string
	for _, field := range reflect.VisibleFields(pointer.Elem()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.IsExported() && name != "-" && (name != "" || !field.Anonymous) {
			names = append(names, cmp.Or(name, strings.ToLower(field.Name)))
		}
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}
