package formula

import (
	"maps"
	"slices"
	"strconv"
)

// Filter is a condition on the rows of a table. It is a formula in which a column may also
// be compared, by == or !=, with text in single or double quotes.
type Filter struct {
	expression *Expression
	matches    []match
}

// match compares a column with a text. In the expression, it stands as a column of ones
// and zeros.
type match struct {
	column token
	text   string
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

// textComparison reads column == 'text' or column != 'text', either way round, if that is next.
func (p *parser) textComparison() (id int, found bool) {
	ahead := p.tokens[p.next:]
	if !p.isFilter || len(ahead) < 3 || !ahead[1].is("==", "!=") {
		return 0, false
	}
	column, text := ahead[0], ahead[2]
	if column.kind == textToken {
		column, text = text, column
	}
	if !column.isName() || text.kind != textToken {
		return 0, false
	}
	p.next += 3
	id = p.name(token{text: matchName(len(p.matches)), position: column.position})
	p.matches = append(p.matches, match{column, text.text})
	if ahead[1].is("!=") {
		id = p.emit(operation(opNot, id))
	}
	return id, true
}

// Numbers returns the names of the columns that the filter reads as numbers.
func (f *Filter) Numbers() []string {
	return slices.DeleteFunc(f.expression.Names(), func(name string) bool { return name[0] == '`' })
}

// Texts returns the names of the columns that the filter reads as text.
func (f *Filter) Texts() (names []string) {
	for _, m := range f.matches {
		if !slices.Contains(names, m.column.text) {
			names = append(names, m.column.text)
		}
	}
	return names
}

// Evaluate returns, for each row, 1 if the condition holds, 0 if it does not, and NaN if
// that depends on a number which is NaN. Text is compared exactly.
func (f *Filter) Evaluate(numbers map[string][]float64, texts map[string][]string, rows int) ([]float64, error) {
	for k, name := range f.expression.names {
		if _, known := numbers[name]; !known && name[0] != '`' {
			return nil, unknownName(f.expression.positions[k], name, slices.Sorted(maps.Keys(numbers)))
		}
	}
	columns := map[string][]float64{}
	maps.Copy(columns, numbers)
	for k, m := range f.matches {
		cells, known := texts[m.column.text]
		if !known || len(cells) != rows {
			return nil, errorAt(m.column.position, "%q is not a column of text with %d rows", m.column.text, rows)
		}
		same := make([]float64, rows)
		for i, cell := range cells {
			if cell == m.text {
				same[i] = 1
			}
		}
		columns[matchName(k)] = same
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
