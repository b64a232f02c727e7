package yamldoc

import (
	"bytes"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// Find returns the value at a path as [Document.Set] takes it, which is absent if there is none.
func (v Value) Find(path string) Value {
	names, _ := splitAssignment(path + "=")
	if names == nil {
		return v.child(path, nil)
	}
	for _, name := range names {
		if !v.IsList() {
			v = v.Get(name)
		} else if i, err := v.node.index(name, v.Place); err == nil {
			v = v.child(itemKey(v.Key, i), v.node.items[i])
		} else {
			return v.child(childKey(v.Key, name), nil)
		}
	}
	return v
}

// Edit returns the text of a document with some assignments made, and with its comments. If they
// only change plain values or add keys at the top, the rest of the text stays as it is.
//
// resolve is given each text that an assignment brings, and returns what to write for it.
func Edit(name string, text []byte, assignments []string, resolve func(string) string) ([]byte, error) {
	before, err := Parse(name, text)
	if err != nil {
		return nil, err
	}
	after, _ := Parse(name, text)
	for _, assignment := range assignments {
		if err := after.Set(assignment); err != nil {
			return nil, err
		}
	}
	for _, v := range after.Root().Scalars() {
		if v.FromSet() {
			v.node.text = resolve(v.node.text)
		}
	}
	patched := patch(text, before.root, after.root)
	if again, err := Parse(name, patched); err == nil && again.root.equal(after.root) {
		return patched, nil
	}
	var original yaml.Node
	if err := yaml.Unmarshal(unescapeJSON(text), &original); err != nil {
		return nil, err
	}
	original.Content[0] = after.root.encode(original.Content[0])
	return encode(&original)
}

func encode(y *yaml.Node) ([]byte, error) {
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(y); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return text.Bytes(), err
}

// patch writes the scalars that have changed over the old ones, and new keys at the end. The
// caller must check the result, which is wrong if an alias shares a value, for one.
func patch(text []byte, before, after *node) []byte {
	type change struct {
		old *node
		to  string
	}
	var changes []change
	var compare func(old, now *node)
	compare = func(old, now *node) {
		if old.kind == yaml.ScalarNode && now.kind == yaml.ScalarNode && old.text != now.text {
			changes = append(changes, change{old, now.text})
		}
		for i := range min(len(old.items), len(now.items)) {
			compare(old.items[i], now.items[i])
		}
		for i := range min(len(old.entries), len(now.entries)) {
			compare(old.entries[i].value, now.entries[i].value)
		}
	}
	compare(before, after)
	slices.SortFunc(changes, func(a, b change) int { return b.old.column - a.old.column })
	lines := strings.SplitAfter(string(text), "\n")
	for _, c := range changes {
		if c.old.line > len(lines) {
			continue
		}
		line := []rune(lines[c.old.line-1])
		at := min(c.old.column-1, len(line))
		lines[c.old.line-1] = string(line[:at]) + strings.Replace(string(line[at:]), c.old.text, c.to, 1)
	}
	patched := strings.Join(lines, "")
	if len(after.entries) > len(before.entries) {
		added, _ := encode((&node{kind: yaml.MappingNode, entries: after.entries[len(before.entries):]}).encode(nil))
		patched = strings.TrimSuffix(patched, "\n") + "\n" + string(added)
	}
	return []byte(patched)
}

func (n *node) equal(other *node) bool {
	return n.kind == other.kind && n.text == other.text && n.quoted == other.quoted &&
		slices.EqualFunc(n.items, other.items, (*node).equal) &&
		slices.EqualFunc(n.entries, other.entries, func(a, b entry) bool { return a.name == b.name && a.value.equal(b.value) })
}

// encode returns n with the comments and the style of what stood in its place, which may be nil.
func (n *node) encode(was *yaml.Node) *yaml.Node {
	y := &yaml.Node{Kind: n.kind, Value: n.text}
	if was == nil {
		was = &yaml.Node{}
	}
	y.HeadComment, y.LineComment, y.FootComment = was.HeadComment, was.LineComment, was.FootComment
	if was.Kind == yaml.AliasNode || was.Kind == n.kind && was.Style&yaml.FlowStyle != 0 {
		y.Style = yaml.FlowStyle
	}
	if n.kind == yaml.ScalarNode {
		if y.Style = 0; n.quoted {
			y.Style = yaml.DoubleQuotedStyle
		}
	}
	for i, item := range n.items {
		var old *yaml.Node
		if was.Kind == yaml.SequenceNode && i < len(was.Content) {
			old = was.Content[i]
		}
		y.Content = append(y.Content, item.encode(old))
	}
	for _, e := range n.entries {
		var key, value *yaml.Node
		for i := 0; was.Kind == yaml.MappingNode && i < len(was.Content); i += 2 {
			if was.Content[i].Value == e.name {
				key, value = was.Content[i], was.Content[i+1]
			}
		}
		y.Content = append(y.Content, (&node{kind: yaml.ScalarNode, text: e.name}).encode(key), e.value.encode(value))
	}
	return y
}
