package yamldoc

import (
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/trustvar/trustvar/internal/message"
)

// Value is a node of a document, or the absence of one. Converting an absent
// Value gives zero and is no fault.
type Value struct {
	Place
	doc  *Document
	node *node
}

// Given reports whether the value is there. One written as null is not.
func (v Value) Given() bool { return v.node != nil && (v.node.tag != "!!null" || v.blank()) }

// blank reports whether nothing follows the key, which is more often an
// oversight than a way to write null.
func (v Value) blank() bool { return v.node != nil && v.node.tag == "!!null" && v.node.text == "" }

// IsMap reports whether the value is a map.
func (v Value) IsMap() bool { return v.node != nil && v.node.kind == yaml.MappingNode }

// IsList reports whether the value is a list.
func (v Value) IsList() bool { return v.node != nil && v.node.kind == yaml.SequenceNode }

// IsScalar reports whether the value is one word, number or string.
func (v Value) IsScalar() bool {
	return v.node != nil && v.node.kind == yaml.ScalarNode && v.node.tag != "!!null"
}

// IsQuoted reports whether the value is text in quotes.
func (v Value) IsQuoted() bool { return v.IsScalar() && v.node.quoted && v.node.text != "" }

// Failf records a fault at this value, unless the document already has one.
func (v Value) Failf(format string, args ...any) {
	if v.doc.err == nil {
		v.doc.err = v.Errorf(format, args...)
	}
}

// Expected records that the value is not what its key takes.
func (v Value) Expected(what string) {
	found := "nothing"
	switch {
	case v.IsMap():
		found = "a map"
	case v.IsList():
		found = "a list"
	case v.IsScalar():
		found = fmt.Sprintf("%q", shorten(v.node.text))
	}
	v.Failf("expected %s, found %s", what, found)
}

func (v Value) child(key string, n *node) Value {
	v.Key, v.node = key, n
	if n != nil {
		v.origin = n.origin
	}
	return v
}

// Get returns the value of a key. If that is absent, it has the map's position.
func (v Value) Get(name string) Value {
	var n *node
	if v.IsMap() {
		if e := v.node.find(name); e != nil {
			n = e.value
		}
	}
	return v.child(childKey(v.Key, name), n)
}

// Need is Get for a key that must be there if the map is. what describes it.
func (v Value) Need(name, what string) Value {
	value := v.Get(name)
	if v.Given() && !value.Given() {
		v.Failf("needs the key %q: %s", name, what)
	}
	return value
}

// Each calls f with every key of a map and its value, in the order written.
func (v Value) Each(f func(name string, value Value)) {
	if !v.IsMap() {
		if v.Given() && !v.blank() {
			v.Expected("a map")
		}
		return
	}
	for _, e := range v.node.entries {
		f(e.name, v.child(childKey(v.Key, e.name), e.value))
	}
}

// Keys checks that the value, if given, is a map with no keys but the known ones.
func (v Value) Keys(known ...string) {
	if !v.IsMap() {
		if v.Given() && !v.blank() {
			v.Expected("a map with the keys " + strings.Join(known, ", "))
		}
		return
	}
	for _, e := range v.node.entries {
		if slices.Contains(known, e.name) {
			continue
		}
		hint := choices(e.name, known)
		if _, ok := parseNumber(e.name); ok && e.value.text == "" {
			hint = "; a comma ends a value, so write decimals with a point"
		} else if strings.Contains(e.name, ":") {
			hint = "; put a space after the colon"
		}
		v.origin = e.at
		v.Failf("unknown key %q%s", shorten(e.name), hint)
		return
	}
}

// OneOf returns the only one of the named keys that is given, or "" if none is.
func (v Value) OneOf(names ...string) string {
	chosen := ""
	for _, name := range names {
		switch value := v.Get(name); {
		case !value.Given():
		case chosen == "":
			chosen = name
		default:
			value.Failf("conflicts with %s; keep one of them", v.Get(chosen).Mention())
		}
	}
	return chosen
}

// Refuse records a fault at the first of the named keys that is given.
func (v Value) Refuse(reason string, names ...string) {
	for _, name := range names {
		if value := v.Get(name); value.Given() {
			value.Failf("%s", reason)
		}
	}
}

// List returns the items of a list, which must have some. what describes it.
func (v Value) List(what string) []Value {
	if !v.IsList() {
		if v.Given() {
			v.Expected(what)
		}
		return nil
	}
	if len(v.node.items) == 0 {
		v.Failf("the list is empty; expected %s", what)
	}
	items := make([]Value, len(v.node.items))
	for i, n := range v.node.items {
		items[i] = v.child(itemKey(v.Key, i), n)
	}
	return items
}

// Scalars returns all that the value holds, at any depth.
func (v Value) Scalars() (all []Value) {
	switch {
	case v.IsScalar():
		return []Value{v}
	case v.IsMap():
		v.Each(func(_ string, value Value) { all = append(all, value.Scalars()...) })
	case v.IsList() && len(v.node.items) > 0:
		for _, item := range v.List("a list") {
			all = append(all, item.Scalars()...)
		}
	}
	return all
}

// choices ends a message about a word that is not among the known ones.
func choices(word string, known []string) string {
	if nearest, ok := message.Nearest(word, known); ok {
		return fmt.Sprintf("; did you mean %q? (known: %s)", nearest, strings.Join(known, ", "))
	}
	return fmt.Sprintf(" (known: %s)", strings.Join(known, ", "))
}
