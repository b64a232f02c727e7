package formula

import (
	"math"
	"slices"
)

// A block of rows is long enough to hide the cost of interpreting a step, and
// short enough for the registers to stay in the cache. A huge formula gets
// shorter blocks, which bounds its memory.
const (
	maxBlock       = 256
	registerBudget = 1 << 20 // values
)

// machine evaluates a graph block by block. Constants and whatever depends only
// on the columns are computed once, and scalars once in each call.
type machine struct {
	nodes       []node
	rows, block int
	root        int
	variables   []int
	derivatives []int
	edges       []edge

	registers [][]float64 // by node: its values in the current block
	whole     [][]float64 // by node: its values in all rows, if they are stored
	tangents  []float64

	valuePass, derivativePass pass
}

// pass lists, in order, the nodes that some outputs need.
type pass struct {
	scalars []int // computed once, then repeated along their registers
	stored  []int // read from whole
	steps   []int // computed in every block
}

func newMachine(g *graph, root int, variables []int, data map[int][]float64, rows int) *machine {
	m := &machine{rows: rows, root: root, variables: variables}
	m.derivatives, m.edges = g.differentiate(root, variables)
	m.nodes = g.nodes
	m.block = max(1, min(rows, maxBlock, registerBudget/len(g.nodes)))
	m.tangents = make([]float64, root+1)
	m.whole = make([][]float64, len(g.nodes))
	m.registers = make([][]float64, len(g.nodes))
	memory := make([]float64, len(g.nodes)*m.block)
	for id, n := range g.nodes {
		m.whole[id] = data[id]
		m.registers[id] = memory[id*m.block:][:m.block]
		if n.op == opConstant {
			fill(m.registers[id], n.value())
		}
	}
	outputs := append([]int(nil), m.derivatives...)
	for _, e := range m.edges {
		outputs = append(outputs, e.partial)
	}
	m.valuePass, m.derivativePass = plan(g, []int{root}), plan(g, outputs)
	m.foldColumns(g)
	return m
}

func plan(g *graph, outputs []int) pass {
	var p pass
	for id, needed := range g.needed(outputs, func(n node) bool { return n.on&onVariables != 0 }) {
		switch n := g.nodes[id]; {
		case !needed || n.on == 0:
		case n.on == onVariables:
			p.scalars = append(p.scalars, id)
		case n.on == onRow || n.op == opVariable:
			p.stored = append(p.stored, id)
		default:
			p.steps = append(p.steps, id)
		}
	}
	return p
}

// foldColumns computes and stores the functions of columns alone that the passes read.
func (m *machine) foldColumns(g *graph) {
	var kept []int
	for _, stored := range [][]int{m.valuePass.stored, m.derivativePass.stored} {
		for _, id := range stored {
			if m.nodes[id].arity > 0 && m.whole[id] == nil {
				m.whole[id] = make([]float64, m.rows)
				kept = append(kept, id)
			}
		}
	}
	var p pass
	for id, needed := range g.needed(kept, func(node) bool { return true }) {
		if needed && m.whole[id] != nil {
			p.stored = append(p.stored, id)
		}
		if needed && m.nodes[id].arity > 0 {
			p.steps = append(p.steps, id)
		}
	}
	for from := 0; from < m.rows; from += m.block {
		m.runBlock(&p, from)
	}
}

func (m *machine) step(id, count int) {
	n, r := &m.nodes[id], m.registers
	apply(n.op, r[id][:count], r[n.args[0]], r[n.args[1]], r[n.args[2]])
}

// runScalars computes what is the same in all rows.
func (m *machine) runScalars(p *pass, x []float64) {
	for _, id := range p.scalars {
		r := m.registers[id]
		if n := &m.nodes[id]; n.op == opVariable {
			r[0] = x[n.index]
		} else {
			m.step(id, 1)
		}
		fill(r, r[0])
	}
}

// runBlock computes the block that starts at a row, and returns its length.
func (m *machine) runBlock(p *pass, from int) int {
	count := min(m.block, m.rows-from)
	for _, id := range p.stored {
		m.registers[id] = m.whole[id][from : from+count]
	}
	for _, id := range p.steps {
		m.step(id, count)
	}
	return count
}

func (m *machine) values(dst []float64) {
	for from := 0; from < m.rows; from += m.block {
		count := m.runBlock(&m.valuePass, from)
		copy(dst[from:from+count], m.registers[m.root])
	}
}

// storeDerivative writes the current block's derivatives by variable j to every stride-th place of dst.
func (m *machine) storeDerivative(dst []float64, stride, j, count int) {
	for i, d := range m.registers[m.derivatives[j]][:count] {
		if !(math.Abs(d) <= math.MaxFloat64) {
			if again := m.oneSided(j, i); !math.IsNaN(again) {
				d = again
			}
		}
		dst[i*stride] = d
	}
}

// oneSided returns the derivative of row i by variable j, on one side of any kink. The side is
// the same for all variables, so that their derivatives make a true gradient. It is that to which
// a fixed direction points, unless the formula is flat or undefined there: a zero would tell a
// solver that no variable has an effect.
func (m *machine) oneSided(j, i int) float64 {
	ahead, slope := m.forward(j, i, 1)
	if slope != 0 && !math.IsNaN(ahead) {
		return ahead
	}
	if behind, _ := m.forward(j, i, -1); behind != 0 && !math.IsNaN(behind) {
		return behind
	}
	return ahead
}

// forward computes the derivative of row i by variable j from the variables up, and the slope
// along the direction that chooses the sides of kinks. It serves where the reverse order fails: at
// a kink, and where that meets ∞ − ∞, as in sqrt(a*x - a) at x = 1, while this order cancels first
// and finds 0.
func (m *machine) forward(j, i int, side float64) (derivative, slope float64) {
	t, guide := m.tangents, make([]float64, len(m.tangents))
	clear(t)
	t[m.variables[j]] = 1
	for k, id := range m.variables {
		guide[id] = side / (math.Pi + float64(k)) // an irregular direction, so that no two arguments of min or max stay equal along it
	}
	for _, e := range slices.Backward(m.edges) {
		n, partial := &m.nodes[e.node], m.registers[e.partial][i]
		switch kink := math.IsNaN(partial); {
		case kink && n.op == opAbs:
			s := math.Copysign(1, guide[e.operand])
			t[e.node], guide[e.node] = s*t[e.operand], s*guide[e.operand]
		case kink && (n.op == opMin || n.op == opMax):
			taken := n.args[0]
			if binary[n.op](guide[n.args[0]], guide[n.args[1]]) != guide[taken] {
				taken = n.args[1]
			}
			t[e.node], guide[e.node] = t[taken], guide[taken]
		default:
			t[e.node] += chain(partial, t[e.operand])
			guide[e.node] += chain(partial, guide[e.operand])
		}
	}
	return t[m.root], guide[m.root]
}

func fill(dst []float64, v float64) {
	for i := range dst {
		dst[i] = v
	}
}
