package formula

import "math"

// edge says that the node partial is the derivative of node with respect to its operand.
type edge struct{ node, operand, partial int }

// differentiate adds the derivatives of root to the graph by reverse
// accumulation, so that their cost does not grow with the number of variables.
// It also returns the edges that it followed, from the root down.
func (g *graph) differentiate(root int, variables []int) (derivatives []int, edges []edge) {
	adjoints := map[int]int{root: g.number(1)}
	for id := root; id >= 0; id-- {
		adjoint, reached := adjoints[id]
		if !reached {
			continue
		}
		n := g.nodes[id]
		for k, operand := range n.args[:n.arity] {
			square := n.op == opMul && n.args[0] == n.args[1]
			if g.nodes[operand].on&onVariables == 0 || square && k == 1 || n.op.isFlat(k) {
				continue
			}
			partial := g.partial(id, k)
			if square {
				partial = g.do(opAdd, partial, partial)
			}
			edges = append(edges, edge{id, operand, partial})
			term := g.do(opChain, adjoint, partial)
			if sum, ok := adjoints[operand]; ok {
				term = g.do(opAdd, sum, term)
			}
			adjoints[operand] = term
		}
	}
	for _, id := range variables {
		adjoint, used := adjoints[id]
		if !used {
			adjoint = g.number(0)
		}
		derivatives = append(derivatives, adjoint)
	}
	return derivatives, edges
}

// partial returns the derivative of the node v by its operand number k.
func (g *graph) partial(v, k int) int {
	n := g.nodes[v]
	if n.arity == 1 {
		return g.slope(n.op, n.args[0], v)
	}
	a, b, one := n.args[0], n.args[1], g.number(1)
	switch {
	case n.op == opAdd, n.op == opSub && k == 0:
		return one
	case n.op == opSub:
		return g.number(-1)
	case n.op == opMul:
		return n.args[1-k]
	case n.op == opDiv && k == 0:
		return g.do(opDiv, one, b)
	case n.op == opDiv:
		return g.do(opDiv, v, g.do(opNeg, b))
	case n.op == opPow && k == 0:
		return g.do(opPowSlope, a, b, v)
	case n.op == opPow:
		return g.do(opChain, v, g.do(opLog, a))
	case n.op == opMax:
		return g.do(opAbove, n.args[k], n.args[1-k])
	case n.op == opMin:
		return g.do(opAbove, n.args[1-k], n.args[k])
	case n.op == opWhere && k == 1:
		return g.do(opNot, g.do(opNot, a))
	case n.op == opWhere:
		return g.do(opNot, a)
	}
	// atan2(a, b) has the gradient (b, −a)/(a² + b²), here without squares to overflow.
	inverse := g.do(opDiv, one, g.do(opHypot, a, b))
	if k == 1 {
		b = g.do(opNeg, a)
	}
	return g.do(opChain, g.do(opChain, b, inverse), inverse)
}

// slope returns the derivative of v = o(a), in a form free of cancellation.
func (g *graph) slope(o op, a, v int) int {
	one := g.number(1)
	over := func(numerator float64, id int) int { return g.do(opDiv, g.number(numerator), id) }
	oneMinusSquare := func() int { return g.do(opMul, g.do(opSub, one, a), g.do(opAdd, one, a)) }
	switch o {
	case opNeg:
		return g.number(-1)
	case opExp:
		return v
	case opLog:
		return over(1, a)
	case opLog10:
		return over(math.Log10E, a)
	case opSqrt:
		return over(0.5, v)
	case opAbs:
		return g.do(opAbsSlope, a)
	case opErf:
		return g.do(opMul, g.number(2/math.SqrtPi), g.do(opExp, g.do(opNeg, g.do(opMul, a, a))))
	case opSin:
		return g.do(opCos, a)
	case opCos:
		return g.do(opNeg, g.do(opSin, a))
	case opTan:
		return g.do(opAdd, one, g.do(opMul, v, v))
	case opAsin:
		return over(1, g.do(opSqrt, oneMinusSquare()))
	case opAcos:
		return over(-1, g.do(opSqrt, oneMinusSquare()))
	case opAtan:
		return over(1, g.do(opAdd, one, g.do(opMul, a, a)))
	case opSinh:
		return g.do(opCosh, a)
	case opCosh:
		return g.do(opSinh, a)
	case opTanh:
		return g.do(opPow, g.do(opCosh, a), g.number(-2))
	case opAsinh:
		return over(1, g.do(opHypot, a, one))
	case opAcosh:
		return over(1, g.do(opMul, g.do(opSqrt, g.do(opSub, a, one)), g.do(opSqrt, g.do(opAdd, a, one))))
	default: // opAtanh
		return over(1, oneMinusSquare())
	}
}
