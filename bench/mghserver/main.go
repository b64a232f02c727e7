// Command mghserver lets another language's solver run on the project's own
// definitions of the Moré–Garbow–Hillstrom problems.
//
// It first prints a JSON list of cases, one for each problem and start. Then it
// answers each line "WHAT CASE X..." with a line of numbers, where CASE indexes
// that list and WHAT is residuals, jacobian (row-major) or verdict (the sum of
// squares, then 0 or 1 for a known minimum and for the least one).
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/trustvar/trustvar/internal/testkit/testproblems"
)

type testCase struct {
	Name    string    `json:"name"`
	Factor  float64   `json:"factor"`
	Start   []float64 `json:"start"`
	problem testproblems.MGH
}

func main() {
	if err := serve(bufio.NewReader(os.Stdin), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "mghserver:", err)
		os.Exit(1)
	}
}

func serve(in *bufio.Reader, out io.Writer) error {
	var cases []testCase
	for _, factor := range []float64{1, 10, 100} {
		for _, p := range testproblems.MGHProblems() {
			cases = append(cases, testCase{p.Name, factor, p.ScaledStart(factor), p})
		}
	}
	if err := json.NewEncoder(out).Encode(cases); err != nil {
		return err
	}
	for {
		var what string
		var index int
		if _, err := fmt.Fscan(in, &what, &index); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if index < 0 || index >= len(cases) {
			return fmt.Errorf("there is no case %d", index)
		}
		x := make([]float64, len(cases[index].Start))
		for j := range x {
			if _, err := fmt.Fscan(in, &x[j]); err != nil {
				return fmt.Errorf("case %d, x[%d]: %w", index, j, err)
			}
		}
		reply, err := answer(what, cases[index].problem, x)
		if err != nil {
			return err
		}
		fmt.Fprintln(out, strings.Trim(fmt.Sprint(reply), "[]"))
	}
}

func answer(what string, p testproblems.MGH, x []float64) ([]float64, error) {
	switch what {
	case "residuals":
		r := make([]float64, p.M)
		p.Residuals(r, x)
		return r, nil
	case "jacobian":
		jacobian := make([]float64, p.M*len(x))
		p.Jacobian(jacobian, x)
		return jacobian, nil
	case "verdict":
		known, least := p.Reached(x)
		number := map[bool]float64{true: 1}
		return []float64{p.SumOfSquares(x), number[known], number[least]}, nil
	}
	return nil, fmt.Errorf("unknown request %q", what)
}
