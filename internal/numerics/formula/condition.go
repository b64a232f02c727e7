package formula

func (p *parser) disjunction() (int, error) { return p.joined(p.conjunction, "or", opOr) }
func (p *parser) conjunction() (int, error) { return p.joined(p.denial, "and", opAnd) }

// joined reads operands with a word between them. No name can follow an operand, so the
// word is free to be a name elsewhere.
func (p *parser) joined(operand func() (int, error), word string, o op) (int, error) {
	left, err := operand()
	for err == nil && p.peek().isWord(word) {
		p.take()
		var right int
		right, err = operand()
		left = p.emit(operation(o, left, right))
	}
	return left, err
}

// denial takes "not" for an operator only if the next token could not follow a name. So "not - 1"
// subtracts from a column of that name.
func (p *parser) denial() (int, error) {
	if !p.peek().isWord("not") {
		return p.comparison()
	}
	if next := p.tokens[p.next+1]; next.kind == endToken || next.kind == symbolToken && !next.is("(", "[") {
		return p.comparison()
	}
	if err := p.descend(); err != nil {
		return 0, err
	}
	defer p.ascend()
	p.take()
	a, err := p.denial()
	return p.emit(operation(opNot, a)), err
}

// comparison reads a sum, or a chain of comparisons that must all hold.
func (p *parser) comparison() (int, error) {
	if id, found := p.textComparison(); found {
		return id, nil
	}
	left, err := p.sum()
	whole := left
	for first := true; err == nil && p.peek().is("<", "<=", ">", ">=", "==", "!="); first = false {
		symbol := p.take().text
		var right int
		right, err = p.sum()
		if link := p.compare(symbol, left, right); first {
			whole = link
		} else {
			whole = p.emit(operation(opAnd, whole, link))
		}
		left = right
	}
	return whole, err
}

func (p *parser) compare(symbol string, a, b int) int {
	switch symbol {
	case "<":
		return p.emit(operation(opLess, a, b))
	case ">":
		return p.emit(operation(opLess, b, a))
	case "<=":
		return p.emit(operation(opLessOrEqual, a, b))
	case ">=":
		return p.emit(operation(opLessOrEqual, b, a))
	case "==":
		return p.emit(operation(opEqual, a, b))
	}
	return p.emit(operation(opNot, p.emit(operation(opEqual, a, b))))
}
