package runfile

import (
	"context"
	"maps"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/trustregion"
)

// lineUp gives each group the next stretch of a system's simulated observations. Those, and one
// value more, stand in for the state: see [experiment.Experiment].
func (r *groupReader) lineUp() error {
	m := 0
	for _, g := range r.all {
		index := make([]float64, max(g.rows.n, 1))
		for i := range index {
			index[i] = float64(m + i)
		}
		g.operator.index, m = &vector{Vector: spec.Vector{Place: g.Place}, Array: dataio.Array{Data: index}}, m+len(index)
	}
	return r.state.size.fix(m+1, r.spec.System.Place, "has %d coefficients")
}

// buildSystem starts the system, if there is one, and observes its background.
func (l *loader) buildSystem(ctx context.Context, e *experiment.Experiment) error {
	s := l.spec.System
	if s == nil {
		return nil
	}
	// A run may be resumed with another launcher, or on other ranks. The checkpoint's path then shows
	// whether the program still gives the same results.
	maps.DeleteFunc(l.ledger.pieces, func(key string, _ fingerprint.Piece) bool {
		key = strings.TrimPrefix(key, "the content of ")
		return strings.HasPrefix(key, "system.plugin") || key == "system.library"
	})
	client, err := l.launcher.start(system.Expect(ctx), s, 0, 0)
	if err != nil {
		return err
	}
	served, err := client.Map()
	if err != nil {
		return s.Wrap(err)
	}
	linked, _ := served.(system.Linked) // the only kind that starts when a system is expected
	e.System, e.Fields, e.Places.Background = system.NewPath(linked, e.Size-1), nil, s.Place
	e.Background = &trustregion.Background{State: make([]float64, e.Size), Covariance: e.System}
	if !linked.Describe().Writes {
		l.ledger.warn("%v: it has no method write, so the analysis itself is not saved", s.Place)
	}
	_, err = e.System.Try(ctx, e.Background.State, make([]float64, e.Size))
	return s.Wrap(err)
}
