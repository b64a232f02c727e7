// Command worker is trustvar's side of the cases that bench/run times through the
// library. Each call prints one JSON value.
//
//	worker export NAME SIDE DIR   write a sparse problem for the peers
//	worker sparse NAME SIDE DIR   solve it, and write x.npy
//	worker state NAME SIDE DIR    the same in state space
//	worker nist-problems DIR      print NIST's problems
//	worker nist DIR COUNT         fit the first COUNT of them
//	worker transport SIZE STEPS   time a window's calls to a plugin that only copies
//	worker lbfgs FILE SETTING...  count the sweeps of a run, and of gonum's L-BFGS
//	worker costly SIDE RULE       time a run whose W is a costly plugin: adaptive or fixed
//	worker checkpoints FILE DIR   time what checkpoints add to a run
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strconv"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testproblems"
	"github.com/trustvar/trustvar/plugins/models"
	"github.com/trustvar/trustvar/trustregion"
)

func main() {
	switch args := os.Args[1:]; {
	case len(args) == 1 && args[0] == "serve":
		serveCopy()
		return
	case len(args) == 1 && args[0] == "serve-costly":
		serveCostly()
		return
	case len(args) == 2 && args[0] == "serve": // as a run file's built-in model asks
		dt.Must(0, models.Serve(args[1]))
		return
	}
	report, err := run(context.Background(), os.Args[1:])
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(report)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "worker:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) (any, error) {
	is := func(verb string, operands int) bool { return len(args) == 1+operands && args[0] == verb }
	number := func(k int) int { return dt.Must(strconv.Atoi(args[k])) }
	switch {
	case is("export", 3):
		return nil, exportSparse(args[1], number(2), args[3])
	case is("sparse", 3):
		return timeSparse(ctx, args[1], number(2), args[3], trustregion.AutoSpace)
	case is("state", 3):
		return timeSparse(ctx, args[1], number(2), args[3], trustregion.StateSpace)
	case is("nist-problems", 1):
		return testproblems.ReadNIST(args[1])
	case is("nist", 2):
		return timeNIST(ctx, args[1], number(2))
	case len(args) > 1 && args[0] == "lbfgs":
		return compareSweeps(ctx, args[1], args[2:])
	case is("checkpoints", 2):
		return timeCheckpoints(ctx, args[1], args[2])
	case is("costly", 2):
		return timeCostly(ctx, number(1), args[2] == "fixed")
	case is("transport", 2):
		var steps []int
		if err := json.Unmarshal([]byte(args[2]), &steps); err != nil {
			return nil, fmt.Errorf("the steps must be a JSON list: %w", err)
		}
		return timeTransport(ctx, number(1), steps)
	}
	return nil, fmt.Errorf("cannot do %q; this program is for bench/run", args)
}
