package yamldoc

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// pathStep matches one name of a path: quoted, in brackets or bare.
var pathStep = regexp.MustCompile(`^(?:\."([^"]+)"|\.?\["([^"]+)"\]|\.?\[([^]=]+)\]|\.([^].[="][^].[=]*))`)

// splitAssignment returns no names unless the path is well formed.
func splitAssignment(assignment string) (names []string, value string) {
	rest := "." + strings.TrimSpace(assignment)
	for m := pathStep.FindStringSubmatch(rest); m != nil; m = pathStep.FindStringSubmatch(rest) {
		names, rest = append(names, m[1]+m[2]+strings.TrimSpace(m[3]+m[4])), rest[len(m[0]):]
	}
	value, ok := strings.CutPrefix(strings.TrimSpace(rest), "=")
	if !ok {
		return nil, ""
	}
	return names, value
}

// Set applies an assignment key.path=value, whose value is YAML. An item of a
// list is named by its index, as list.0 or list[0], or by the value of its key
// "name". A name with punctuation goes in double quotes. Maps along the path are made as needed.
func (d *Document) Set(assignment string) error {
	at := Place{origin: origin{set: assignment}}
	names, text := splitAssignment(assignment)
	if names == nil || strings.TrimSpace(text) == "" || slices.Contains(names, "") || len(names) > maxDepth {
		return Place{origin: origin{file: "--set " + strconv.Quote(shorten(assignment))}}.
			Errorf("expected key.path=value, such as solver.tolerance=1e-6 (the value null removes a key)")
	}

	n := d.root
	for _, name := range names {
		if n.kind == yaml.SequenceNode {
			i, err := n.index(name, at)
			if err != nil {
				return err
			}
			n, at.Key = n.items[i], itemKey(at.Key, i)
			continue
		}
		if n.kind != yaml.MappingNode {
			*n = node{origin: at.origin, kind: yaml.MappingNode}
		}
		if n.find(name) == nil {
			n.entries = append(n.entries, entry{name: name, at: at.origin, value: &node{}})
		}
		n, at.Key = n.find(name).value, childKey(at.Key, name)
	}
	value, err := parse(at, []byte(text))
	if err != nil {
		return err
	}
	*n = *value
	return nil
}

// index returns the position of the item that has the given index or name.
func (n *node) index(name string, at Place) (int, error) {
	if i, err := strconv.Atoi(name); err == nil && i >= 0 && i < len(n.items) {
		return i, nil
	}
	var names []string
	for i, item := range n.items {
		if e := item.find("name"); e != nil {
			if e.value.text == name {
				return i, nil
			}
			names = append(names, e.value.text)
		}
	}
	hint := ""
	if len(names) > 0 {
		hint = ", or a name" + choices(name, names)
	}
	return 0, at.Errorf("the list has no item %q; give an index below %d, counting from 0%s", shorten(name), len(n.items), hint)
}
