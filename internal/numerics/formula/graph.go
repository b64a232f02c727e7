package formula

import (
	"math"
	"slices"
)

// dependence says what a value changes with, and so how often it is computed.
type dependence uint8

const (
	onRow dependence = 1 << iota
	onVariables
	onBoth = onRow | onVariables
)

// node is one operation on earlier nodes. Equal nodes have equal values.
type node struct {
	op    op
	arity int
	args  [3]int // those beyond the arity repeat the first, so that all are valid
	index int    // of a name, column or variable
	bits  uint64 // of a constant; as a float, NaN would not equal itself, and 0 would equal -0
	on    dependence
}

func constant(v float64) node   { return node{op: opConstant, bits: math.Float64bits(v)} }
func leaf(o op, index int) node { return node{op: o, index: index} }

func operation(o op, args ...int) node {
	n := node{op: o, arity: len(args), args: [3]int{args[0], args[0], args[0]}}
	copy(n.args[:], args)
	return n
}

func (n node) value() float64 { return math.Float64frombits(n.bits) }

// graph holds a formula and its derivatives, each distinct subexpression once.
type graph struct {
	nodes []node
	ids   map[node]int
}

func (g *graph) intern(n node) int {
	id, seen := g.ids[n]
	if !seen {
		id = len(g.nodes)
		g.ids[n] = id
		g.nodes = append(g.nodes, n)
	}
	return id
}

func (g *graph) number(v float64) int { return g.intern(constant(v)) }

func (g *graph) equals(id int, v float64) bool { return g.nodes[id] == constant(v) }

// do returns the node for an operation. It folds constants, and simplifies only
// where that changes no value: the arithmetic stays in the order it was written.
func (g *graph) do(o op, args ...int) int {
	n := operation(o, args...)
	for _, arg := range args {
		n.on |= g.nodes[arg].on
	}
	a, b := n.args[0], n.args[1]
	product := o == opMul || o == opChain
	switch {
	case n.on == 0:
		v := []float64{g.nodes[a].value(), g.nodes[b].value(), g.nodes[n.args[2]].value(), 0}
		apply(o, v[3:], v, v[1:], v[2:])
		return g.number(v[3])
	case product && g.equals(a, 1):
		return b
	case (product || o == opPow) && g.equals(b, 1):
		return a
	case o == opPow && g.equals(b, 0):
		return g.number(1)
	case o == opPow && g.equals(b, 2):
		return g.do(opMul, a, a)
	}
	return g.intern(n)
}

// needed marks the roots and, through nodes that satisfy expand, their operands.
func (g *graph) needed(roots []int, expand func(node) bool) []bool {
	marks := make([]bool, len(g.nodes))
	for _, id := range roots {
		marks[id] = true
	}
	for id, n := range slices.Backward(g.nodes) {
		if marks[id] && expand(n) {
			for _, arg := range n.args[:n.arity] {
				marks[arg] = true
			}
		}
	}
	return marks
}
