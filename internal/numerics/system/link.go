package system

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/operators"
)

// Call carries out one order on the ranks, and reports on the accuracy of the user's products.
type Call func(order Order, dst, src []float64) (operators.Report, error)

// Link is the host's connection to the ranks.
type Link interface {
	Describe() Description

	// Persist calls do, and again with new ranks each time that they are lost. restarted says that the
	// ranks are new, and so hold nothing from earlier calls. purpose names the work in messages.
	Persist(ctx context.Context, purpose Operation, do func(call Call, restarted bool) error) error

	// Traffic returns the bytes of all the vectors so far, to the ranks and from them.
	Traffic() (sent, received int64)
}

// The public package plugins has no names for systems, since only the command uses them. They pass
// through it as an [operators.Map] that is one of the two types below.

// Served is what the function given to plugins.ServeMap returns for a system.
type Served struct {
	Ranks
	notMap
}

// Linked is what the method Map of a plugins.Client returns for a system.
type Linked struct {
	Link
	notMap
}

type expectation struct{}

// Expect returns a context with which plugins.Start asks for a system, and accepts nothing else.
func Expect(ctx context.Context) context.Context { return context.WithValue(ctx, expectation{}, true) }

// Expected reports whether ctx comes from Expect.
func Expected(ctx context.Context) bool { return ctx.Value(expectation{}) != nil }

var errNotMap = errors.New("a system cannot be used as a model or an operator")

// notMap has the methods of an [operators.Map], and does nothing.
type notMap struct{}

func (notMap) Dims() (outputs, inputs int) { return 1, 1 }

func (notMap) Evaluate(context.Context, []float64, []float64) error { return errNotMap }

func (notMap) Linearize(context.Context, []float64) (operators.Linear, error) { return nil, errNotMap }
