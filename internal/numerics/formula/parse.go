package formula

import (
	"maps"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/trustvar/trustvar/internal/message"
)

const (
	// MaxLength is the most characters that a formula may have.
	MaxLength = 50000
	// MaxDepth is how deeply brackets, signs and powers may nest. Only the
	// parser recurses, and a long sum or product does not nest.
	MaxDepth = 200
)

// Expression is a parsed formula. It never changes, so goroutines may share it.
type Expression struct {
	nodes     []node // operands first, the whole formula last
	names     []string
	positions []int // of each name's first use
	piAt      int   // position of a use of the constant pi, or 0
}

// Names returns the names that the formula uses, in order of first use.
func (e *Expression) Names() []string { return slices.Clone(e.names) }

// Parse reads a formula. Its errors are of type [*Error].
func Parse(text string) (*Expression, error) {
	p := &parser{}
	return p.parse(text)
}

func (p *parser) parse(text string) (*Expression, error) {
	if n := utf8.RuneCountInString(text); n > MaxLength {
		return nil, errorAt(MaxLength+1, "the formula has %d characters, and the limit is %d", n, MaxLength)
	}
	tokens, err := scan([]rune(text))
	if err != nil {
		return nil, err
	}
	if len(tokens) == 1 {
		return nil, errorAt(1, "the formula is empty")
	}
	p.tokens, p.nameIndex = tokens, map[string]int{}
	if _, err := p.disjunction(); err != nil {
		return nil, err
	}
	if p.peek().kind != endToken {
		return nil, p.leftOver()
	}
	return &p.out, nil
}

// parser descends the grammar. Each rule returns the index of the node it made.
type parser struct {
	tokens    []token
	next      int
	depth     int
	nameIndex map[string]int
	out       Expression

	isFilter bool // text may be compared
	matches  []match
}

func (p *parser) peek() token { return p.tokens[p.next] }

func (p *parser) take() token {
	p.next++
	return p.tokens[p.next-1]
}

func (p *parser) emit(n node) int {
	p.out.nodes = append(p.out.nodes, n)
	return len(p.out.nodes) - 1
}

var binaryOps = map[string]op{"+": opAdd, "-": opSub, "*": opMul, "/": opDiv}

func (p *parser) sum() (int, error)     { return p.series(p.product, "+", "-") }
func (p *parser) product() (int, error) { return p.series(p.signed, "*", "/") }

// series reads operands joined by left-associative symbols.
func (p *parser) series(operand func() (int, error), symbols ...string) (int, error) {
	left, err := operand()
	for err == nil && p.peek().is(symbols...) {
		o := binaryOps[p.take().text]
		var right int
		right, err = operand()
		left = p.emit(operation(o, left, right))
	}
	return left, err
}

func (p *parser) descend() error {
	if p.depth > MaxDepth {
		return errorAt(p.peek().position, "brackets, signs and powers nest deeper than the limit of %d", MaxDepth)
	}
	p.depth++
	return nil
}

func (p *parser) ascend() { p.depth-- }

func (p *parser) signed() (int, error) {
	if err := p.descend(); err != nil {
		return 0, err
	}
	defer p.ascend()
	if p.peek().is("+", "-") {
		sign := p.take()
		a, err := p.signed()
		if sign.is("-") {
			a = p.emit(operation(opNeg, a))
		}
		return a, err
	}
	base, err := p.atom()
	if err != nil || !p.peek().is("^", "**") {
		return base, err
	}
	p.take()
	exponent, err := p.signed()
	return p.emit(operation(opPow, base, exponent)), err
}

func (p *parser) atom() (int, error) {
	switch t := p.take(); {
	case t.kind == numberToken:
		return p.emit(constant(t.value)), nil
	case t.kind == nameToken && t.text == "pi":
		p.out.piAt = t.position
		return p.emit(constant(math.Pi)), nil
	case t.kind == nameToken && p.peek().is("(", "["):
		return p.call(t)
	case t.isName():
		return p.name(t), nil
	case t.kind == textToken && p.isFilter:
		return 0, errorAt(t.position, "text can only be compared with a column")
	case t.kind == textToken:
		return 0, errorAt(t.position, "a formula works on numbers, not text; a name with spaces goes between back quotes, as in `wind speed`")
	case t.is("(", "["):
		inner, err := p.disjunction()
		if err != nil {
			return 0, err
		}
		return inner, p.closing(t)
	case t.kind == endToken:
		return 0, errorAt(t.position, "the formula ends where a number, a name or a bracket should follow")
	default:
		return 0, errorAt(t.position, "expected a number, a name or an opening bracket, not %q", t.text)
	}
}

func (p *parser) name(t token) int {
	index, seen := p.nameIndex[t.text]
	if !seen {
		index = len(p.out.names)
		p.nameIndex[t.text] = index
		p.out.names = append(p.out.names, t.text)
		p.out.positions = append(p.out.positions, t.position)
	}
	return p.emit(leaf(opName, index))
}

func (p *parser) call(name token) (int, error) {
	o, known := functions[name.text]
	if !known {
		return 0, unknownFunction(name)
	}
	open := p.peek()
	var args []int
	for len(args) == 0 || p.peek().is(",") {
		p.take()
		arg, err := p.disjunction()
		if err != nil {
			return 0, err
		}
		args = append(args, arg)
	}
	if err := p.closing(open); err != nil {
		return 0, err
	}
	want, words := 1, "one argument"
	switch o {
	case opAtan2:
		want, words = 2, "two arguments, y and x"
	case opWhere:
		want, words = 3, "three arguments: a condition, the value where it holds, and the value elsewhere"
	case opMin, opMax:
		want, words = 2, "two or more arguments"
		for ; len(args) > 2; args = args[1:] {
			args[1] = p.emit(operation(o, args[0], args[1]))
		}
	}
	if len(args) != want {
		return 0, errorAt(name.position, "%s takes %s, but has %d", name.text, words, len(args))
	}
	return p.emit(operation(o, args...)), nil
}

func unknownFunction(t token) error {
	if t.text == "pow" || t.text == "power" {
		return errorAt(t.position, "unknown function %q; write a power as a^b", t.text)
	}
	if t.text == "if" || t.text == "ifelse" {
		return errorAt(t.position, "unknown function %q; write where(condition, a, b)", t.text)
	}
	near, ok := message.Nearest(t.text, slices.Sorted(maps.Keys(functions)))
	if t.text == "ln" {
		near, ok = "log", true
	}
	if ok {
		return errorAt(t.position, "unknown function %q; did you mean %q?", t.text, near)
	}
	return errorAt(t.position, "unknown function %q; to multiply, write %s*(...)", t.text, t.text)
}

// closing takes the bracket that matches open.
func (p *parser) closing(open token) error {
	want := ")"
	if open.is("[") {
		want = "]"
	}
	switch t := p.peek(); {
	case t.is(want):
		p.take()
		return nil
	case t.kind == endToken:
		return errorAt(open.position, "this %q is never closed; add %q", open.text, want)
	case t.is(")", "]"):
		return errorAt(t.position, "%q does not match the %q at character %d", t.text, open.text, open.position)
	}
	return p.leftOver()
}

// leftOver explains a token that follows a complete operand and is no operator.
func (p *parser) leftOver() error {
	t, before := p.peek(), p.tokens[p.next-1]
	_, afterFunction := functions[before.text]
	switch {
	case t.is(")", "]"):
		return errorAt(t.position, "%q has no opening bracket", t.text)
	case t.is(","):
		return errorAt(t.position, "a comma only separates the arguments of a function; the decimal mark is a point")
	case afterFunction && before.kind == nameToken:
		return errorAt(t.position, "%s needs brackets, as in %s(x)", before.text, before.text)
	case before.kind == nameToken && t.kind == nameToken:
		return errorAt(t.position, "missing operator; write %[1]s*%[2]s to multiply, or `%[1]s %[2]s` for one name", before.text, t.text)
	}
	return errorAt(t.position, "missing operator between %q and %q; to multiply, write *", before.text, t.text)
}
