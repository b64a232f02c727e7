package formula

import (
	"fmt"
	"maps"
	"slices"

	"github.com/trustvar/trustvar/internal/message"
)

// compile resolves the names and prepares the passes. Variables depend on
// onVariables if they are scalars, and onBoth if each row has its own.
func (e *Expression) compile(variables []string, columns map[string][]float64, rows int, on dependence) (*machine, error) {
	if rows < 0 {
		return nil, fmt.Errorf("the number of rows is %d", rows)
	}
	g := &graph{ids: map[node]int{}}
	variableIDs := make([]int, len(variables))
	bound := map[string]int{}
	for j, name := range variables {
		if _, twice := bound[name]; twice {
			return nil, fmt.Errorf("the variable %q is listed twice", name)
		}
		variableIDs[j] = g.intern(node{op: opVariable, index: j, on: on})
		bound[name] = variableIDs[j]
	}
	if _, isColumn := columns["pi"]; e.piAt > 0 && (isColumn || slices.Contains(variables, "pi")) {
		return nil, errorAt(e.piAt, "pi is both the constant and one of your names; write `pi` for yours, or acos(-1) for the constant")
	}
	data := map[int][]float64{}
	for k, name := range e.names {
		_, isVariable := bound[name]
		column, isColumn := columns[name]
		switch {
		case isVariable && isColumn:
			return nil, errorAt(e.positions[k], "%q is both a variable and a column; rename one of them", name)
		case isColumn && len(column) != rows:
			return nil, errorAt(e.positions[k], "the column %q has %d values, but there are %d rows", name, len(column), rows)
		case isColumn:
			bound[name] = g.intern(node{op: opColumn, index: k, on: onRow})
			data[bound[name]] = column
		case !isVariable:
			return nil, unknownName(e.positions[k], name, slices.Concat(variables, slices.Sorted(maps.Keys(columns))))
		}
	}
	return newMachine(g, e.addTo(g, bound), variableIDs, data, rows), nil
}

// addTo copies the formula into g, given the node of each name, and returns its root.
func (e *Expression) addTo(g *graph, bound map[string]int) int {
	ids := make([]int, len(e.nodes))
	for i, n := range e.nodes {
		switch n.op {
		case opConstant:
			ids[i] = g.intern(n)
		case opName:
			ids[i] = bound[e.names[n.index]]
		default:
			args := [3]int{ids[n.args[0]], ids[n.args[1]], ids[n.args[2]]}
			ids[i] = g.do(n.op, args[:n.arity]...)
		}
	}
	return ids[len(ids)-1]
}

func unknownName(position int, name string, known []string) error {
	if _, isFunction := functions[name]; isFunction {
		return errorAt(position, "%s is a function; write %s(...)", name, name)
	}
	hint := ""
	if near, ok := message.Nearest(name, append(known, "pi")); ok {
		hint = fmt.Sprintf("; did you mean %q?", near)
		if tokens, err := scan([]rune(near)); err != nil || tokens[0].text != near {
			hint = fmt.Sprintf("; did you mean `%s`, in those back quotes?", near)
		}
	} else if name == "e" {
		hint = "; for e^x, write exp(x)"
	}
	return errorAt(position, "%q is neither a variable nor a column%s", name, hint)
}
