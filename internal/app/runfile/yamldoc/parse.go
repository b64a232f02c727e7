package yamldoc

import (
	"bytes"
	"errors"
	"io"

	"gopkg.in/yaml.v3"
)

// Limits that no real run file comes near, and that an alias bomb soon meets.
const (
	maxDepth  = 100
	maxCopies = 1_000_000 // values that aliases may add to those written out
)

// node is a YAML node with its aliases expanded: no node has two parents.
type node struct {
	origin
	kind    yaml.Kind
	text    string // of a scalar
	tag     string // of a scalar, as resolved: !!str, !!int, !!null, ...
	quoted  bool
	items   []*node
	entries []entry
}

type entry struct {
	name  string
	at    origin
	value *node
}

func (n *node) find(name string) *entry {
	for i := range n.entries {
		if n.entries[i].name == name {
			return &n.entries[i]
		}
	}
	return nil
}

// Document is one YAML document.
type Document struct {
	root *node
	err  error
}

// Parse reads the only document in text, which is UTF-8. name is for messages.
func Parse(name string, text []byte) (*Document, error) {
	root, err := parse(Place{origin: origin{file: name}}, unescapeJSON(text))
	if err != nil {
		return nil, err
	}
	return &Document{root: root}, nil
}

// Root returns the value that holds all the others.
func (d *Document) Root() Value {
	return Value{Place: Place{origin: d.root.origin}, doc: d, node: d.root}
}

// Err returns the first fault that a [Value] of the document has recorded.
func (d *Document) Err() error { return d.err }

func parse(source Place, text []byte) (*node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	c := converter{source: source.origin, open: map[*yaml.Node]bool{}}
	var root *node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, source.Errorf("there is nothing in it")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(source, text, err)
		}
		content := document.Content[0]
		if content.ShortTag() == "!!null" && content.Value == "" {
			continue // a stray --- holds nothing that could be lost
		}
		if root != nil {
			return nil, c.place(&document, "").Errorf("a second YAML document begins here, but there can be only one")
		}
		var err error
		if root, err = c.convert(content, source.Key, 0); err != nil {
			return nil, err
		}
	}
}

// converter turns yaml.v3's graph into a tree.
type converter struct {
	source origin
	open   map[*yaml.Node]bool // the anchors being copied
	copies int
}

func (c *converter) place(y *yaml.Node, key string) Place {
	at := c.source
	at.line, at.column = y.Line, y.Column
	return Place{origin: at, Key: key}
}

func (c *converter) convert(y *yaml.Node, key string, depth int) (*node, error) {
	at := c.place(y, key)
	if len(c.open) > 0 {
		c.copies += 1 + len(y.Value)/100 // a long text costs as much as many values
	}
	switch {
	case c.copies > maxCopies:
		return nil, c.place(y, "").Errorf("aliases repeat more than %d values; put long vectors in a data file", maxCopies)
	case depth > maxDepth:
		return nil, c.place(y, "").Errorf("values are nested more than %d deep", maxDepth)
	case y.Kind == yaml.AliasNode:
		if c.open[y.Alias] {
			return nil, at.Errorf("the anchor &%s contains itself", shorten(y.Value))
		}
		c.open[y.Alias] = true
		defer delete(c.open, y.Alias)
		return c.convert(y.Alias, key, depth+1)
	case !knownTags[y.ShortTag()]:
		return nil, at.Errorf("the tag %s is not supported; write a plain value", shorten(y.Tag))
	}

	n := &node{origin: at.origin, kind: y.Kind, text: y.Value, tag: y.ShortTag(), quoted: y.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0}
	if y.Kind == yaml.MappingNode {
		return n, c.fill(n, y, key, depth)
	}
	for i, item := range y.Content {
		child, err := c.convert(item, itemKey(key, i), depth+1)
		if err != nil {
			return nil, err
		}
		n.items = append(n.items, child)
	}
	return n, nil
}

var knownTags = map[string]bool{
	"!!map": true, "!!seq": true, "!!str": true, "!!int": true, "!!float": true,
	"!!bool": true, "!!null": true, "!!timestamp": true, "!!merge": true,
}

// fill gives n the entries of the mapping y, and then those that y merges.
func (c *converter) fill(n *node, y *yaml.Node, key string, depth int) error {
	var merged []*node
	seen := map[string]int{}
	for i := 0; i < len(y.Content); i += 2 {
		k := y.Content[i]
		if k.Kind != yaml.ScalarNode {
			return c.place(k, key).Errorf("a key must be a plain name")
		}
		at := c.place(k, childKey(key, k.Value))
		if line, ok := seen[k.Value]; ok {
			return at.Errorf("duplicate key, first given on line %d", line)
		}
		seen[k.Value] = k.Line
		value, err := c.convert(y.Content[i+1], at.Key, depth+1)
		switch {
		case err != nil:
			return err
		case k.ShortTag() != "!!merge":
			n.entries = append(n.entries, entry{name: k.Value, at: at.origin, value: value})
		case value.kind == yaml.SequenceNode:
			merged = value.items
		default:
			merged = []*node{value}
		}
	}
	for _, m := range merged {
		if m.kind != yaml.MappingNode {
			return Place{origin: m.origin, Key: key}.Errorf("<< merges only a map or a list of maps")
		}
		for _, e := range m.entries {
			if _, ok := seen[e.name]; !ok {
				seen[e.name] = e.at.line
				n.entries = append(n.entries, e)
			}
		}
	}
	return nil
}
