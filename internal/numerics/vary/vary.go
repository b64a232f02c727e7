// Package vary changes numeric options of a model from one call to the next, so that they
// can be estimated with the state.
package vary

import (
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/operators"
)

// Options holds new values for some of a model's options, by name.
type Options map[string]float64

// Variable is a map with options. The trajectories of a Variable model are Variable too.
type Variable interface {
	// WithOptions returns the same map with some options changed, and leaves the receiver
	// and its Jacobians as they are. It is cheap, and does not keep options. For values that
	// the model refuses, Evaluate writes NaN and Linearize returns an error.
	WithOptions(options Options) (operators.Map, error)
}

// With returns m with some options changed. If there are changes and m is not [Variable],
// the error wraps [errors.ErrUnsupported].
func With(m operators.Map, options Options) (operators.Map, error) {
	if len(options) == 0 {
		return m, nil
	}
	if v, ok := m.(Variable); ok {
		return v.WithOptions(options)
	}
	return nil, fmt.Errorf("%w: only a plugin has options that can be varied", errors.ErrUnsupported)
}
