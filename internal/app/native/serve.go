// Package native serves a shared library that was written against plugins/c as a
// plugin. It takes over the process, which must be the plugin's own.
//
// Under MPI there is one such process for each rank. The ranks that share a state are a team.
// Its leader answers the host, and turns each call into an order that all the ranks carry out
// on their parts of the vectors.
package native

import (
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// Serve makes the program a plugin that serves the library at path, and exits
// when the host has finished. It returns only if the library cannot be used.
// Under an MPI launcher, every rank must call it.
func Serve(path string) error {
	l, err := load(path)
	if err != nil {
		return err
	}
	team, err := l.joinTeam()
	switch {
	case err != nil:
		return err
	case team == nil:
		l.serve(l.buildAlone)
	case team.Rank == 0:
		leader := newLeader(l, team)
		l.serve(leader.build)
		leader.dismiss()
	default:
		l.run((&rank{library: l, team: team}).follow)
	}
	l.close()
	return nil
}

// close finishes the library and MPI, and ends the process.
func (l *library) close() {
	l.release()
	l.leaveMPI()
	l.end()
}

// serve answers the host until it has finished. build gives an [operators.Operator] if the
// library is a covariance, and otherwise an [operators.Map].
func (l *library) serve(build func(plugins.Setup) (any, error)) {
	if l.multiply != nil {
		plugins.ServeSymmetric(building[operators.Operator](build))
	} else {
		plugins.ServeMap(building[operators.Map](build))
	}
}

func building[T any](build func(plugins.Setup) (any, error)) func(plugins.Setup) (T, error) {
	return func(setup plugins.Setup) (T, error) {
		built, err := build(setup)
		operator, _ := built.(T) // there is none after an error
		return operator, err
	}
}
