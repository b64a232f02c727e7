package formula

import "fmt"

// Program is a formula bound to a table, with variables that are the same in
// every row, such as the parameters of a fit. Its methods do not allocate, and
// must not be called concurrently. A slice of the wrong length is a bug in the
// caller, and panics.
type Program struct{ m *machine }

// Bind gives each name its meaning: one of the variables, which derivatives are
// taken by, or a column of rows values. The formula need not use them all.
// Columns are not copied, and must not change afterwards.
func (e *Expression) Bind(variables []string, columns map[string][]float64, rows int) (*Program, error) {
	m, err := e.compile(variables, columns, rows, onVariables)
	if err != nil {
		return nil, err
	}
	return &Program{m}, nil
}

// Evaluate writes the formula's value in each row to dst.
func (p *Program) Evaluate(dst, x []float64) {
	m := p.m
	mustHave("dst", len(dst), m.rows)
	mustHave("x", len(x), len(m.variables))
	m.runScalars(&m.valuePass, x)
	m.values(dst)
}

// Jacobian writes the derivative of row i by variable j to dst[i*len(x)+j].
func (p *Program) Jacobian(dst, x []float64) {
	m := p.m
	mustHave("dst", len(dst), m.rows*len(m.variables))
	mustHave("x", len(x), len(m.variables))
	m.runScalars(&m.derivativePass, x)
	for from := 0; from < m.rows; from += m.block {
		count := m.runBlock(&m.derivativePass, from)
		for j := range x {
			m.storeDerivative(dst[from*len(x)+j:], len(x), j, count)
		}
	}
}

// RowProgram is like [Program], but each variable has its own value in every
// row: x[j][i] is variable j in row i. Outputs must not overlap x.
type RowProgram struct{ m *machine }

// BindRows is like [Expression.Bind] for variables that differ from row to row.
func (e *Expression) BindRows(variables []string, columns map[string][]float64, rows int) (*RowProgram, error) {
	m, err := e.compile(variables, columns, rows, onBoth)
	if err != nil {
		return nil, err
	}
	return &RowProgram{m}, nil
}

// Evaluate writes the formula's value in each row to dst.
func (p *RowProgram) Evaluate(dst []float64, x [][]float64) {
	mustHave("dst", len(dst), p.m.rows)
	p.load(x)
	p.m.values(dst)
}

// Derivatives writes the derivative of row i by x[j][i] to dst[j][i].
func (p *RowProgram) Derivatives(dst, x [][]float64) {
	m := p.m
	p.mustFit("dst", dst)
	p.load(x)
	for from := 0; from < m.rows; from += m.block {
		count := m.runBlock(&m.derivativePass, from)
		for j := range dst {
			m.storeDerivative(dst[j][from:], 1, j, count)
		}
	}
}

func (p *RowProgram) load(x [][]float64) {
	p.mustFit("x", x)
	for j, id := range p.m.variables {
		p.m.whole[id] = x[j]
	}
}

func (p *RowProgram) mustFit(what string, vectors [][]float64) {
	mustHave(what, len(vectors), len(p.m.variables))
	for _, v := range vectors {
		mustHave("a variable's vector", len(v), p.m.rows)
	}
}

func mustHave(what string, got, want int) {
	if got != want {
		panic(fmt.Sprintf("formula: %s has length %d, not %d", what, got, want))
	}
}
