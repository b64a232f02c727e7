package formula

import (
	"maps"
	"slices"
	"strconv"
)

// Filter is a condition on the rows of a table. It is a formula in which a column may also
// be compared with text in single or double quotes.
type Filter struct {
	expression *Expression
	matches    []match
}

// Comparison is that of a column with a text.
type Comparison struct {
	Column, Text string
	Ordered      bool // it is by <, <=, > or >=
}

// match is a comparison, which stands in the expression as a column of signs.
type match struct {
	Comparison
	position int
}

// matchName cannot be a user's name, which never holds a back quote.
func matchName(k int) string { return "`" + strconv.Itoa(k) }

// ParseFilter reads a filter. Its errors are of type [*Error].
func ParseFilter(text string) (*Filter, error) {
	p := &parser{isFilter: true}
	e, err := p.parse(text)
	if err != nil {
		return nil, err
	}
	return &Filter{e, p.matches}, nil
}

// textComparison reads a column compared with a text, on either side of it or both, if that is next.
func (p *parser) textComparison() (id int, found bool) {
	linked := func(ahead []token) bool {
		return len(ahead) >= 3 && ahead[1].is("<", "<=", ">", ">=", "==", "!=") &&
			(ahead[0].isName() && ahead[2].kind == textToken || ahead[0].kind == textToken && ahead[2].isName())
	}
	for ; p.isFilter && linked(p.tokens[p.next:]); p.next += 2 {
		left, symbol, right := p.tokens[p.next], p.tokens[p.next+1], p.tokens[p.next+2]
		column, text := left, right
		if left.kind == textToken {
			column, text = right, left
		}
		a := p.name(token{text: matchName(len(p.matches)), position: column.position})
		b := p.emit(constant(0))
		p.matches = append(p.matches, match{Comparison{column.text, text.text, !symbol.is("==", "!=")}, column.position})
		if left.kind == textToken {
			a, b = b, a
		}
		if link := p.compare(symbol.text, a, b); found {
			id = p.emit(operation(opAnd, id, link))
		} else {
			id, found = link, true
		}
	}
	if found {
		p.next++
	}
	return id, found
}

// Numbers returns the names of the columns that the filter reads as numbers.
func (f *Filter) Numbers() []string {
	return slices.DeleteFunc(f.expression.Names(), func(name string) bool { return name[0] == '`' })
}

// Constants returns the numbers that are written in the filter, with either sign.
func (f *Filter) Constants() (constants []float64) {
	for _, n := range f.expression.nodes {
		if n.op == opConstant {
			constants = append(constants, n.value(), -n.value())
		}
	}
	return constants
}

// Texts returns the names of the columns that the filter reads as text.
func (f *Filter) Texts() (names []string) {
	for _, m := range f.matches {
		if !slices.Contains(names, m.Column) {
			names = append(names, m.Column)
		}
	}
	return names
}

// Evaluate returns, for each row, 1 if the condition holds, 0 if it does not, and NaN if
// that depends on a number which is NaN. order gives each row the sign of its cell minus the text.
func (f *Filter) Evaluate(numbers map[string][]float64, order func(Comparison) ([]float64, error), rows int) ([]float64, error) {
	for k, name := range f.expression.names {
		if _, known := numbers[name]; !known && name[0] != '`' {
			return nil, unknownName(f.expression.positions[k], name, slices.Sorted(maps.Keys(numbers)))
		}
	}
	columns := map[string][]float64{}
	maps.Copy(columns, numbers)
	for k, m := range f.matches {
		signs, err := order(m.Comparison)
		if err != nil {
			return nil, errorAt(m.position, "%v", err)
		}
		columns[matchName(k)] = signs
	}
	program, err := f.expression.Bind(nil, columns, rows)
	if err != nil {
		return nil, err
	}
	holds := make([]float64, rows)
	program.Evaluate(holds, nil)
	for i, v := range holds {
		holds[i] = not(not(v))
	}
	return holds, nil
}
