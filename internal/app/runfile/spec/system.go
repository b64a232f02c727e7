package spec

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// refusal is some keys that cannot go with a system, and why.
type refusal struct {
	keys   []string
	reason string
}

var (
	notWithSystem = []refusal{
		{[]string{"background"}, "the system's methods background and covariance give that"},
		{[]string{"model", "time"}, "the system's method apply runs the model over the whole window"},
		{[]string{"grid", "size"}, "only the system knows how its state is laid out"},
		{[]string{"initial", "parameters"}, "a system starts from its background"},
		{[]string{"bounds"}, "the solver never sees the state, so it cannot keep it within bounds"},
		{[]string{"cycle"}, "a system has no way to make the next background; start a new run from what its method write saves"},
		{[]string{"ensemble"}, "the members would have to be on the host"},
		{[]string{"twin"}, "the truth would have to be on the host"},
		{[]string{"diagnostics"}, "they need the state on the host"},
	}
	notInSystemGroups = []refusal{
		{[]string{"operator", "level"}, "the system's method apply gives the simulated observations, one for each row of the groups in turn"},
		{[]string{"step", "repeat_at", "time"}, "the system's method apply knows when each row is observed; list the rows of all times in values"},
		{[]string{"reject", "buddy_check"}, "the check needs the background's covariance on the host; use where or a loss instead"},
	}
)

// refuseWithSystem refuses some keys of the map v, if the run has a system.
func (s *Spec) refuseWithSystem(v yamldoc.Value, refusals []refusal) {
	for _, r := range refusals {
		if s.System != nil {
			v.Refuse("cannot go with system: "+r.reason, r.keys...)
		}
	}
}

// system reads that key of the whole run file.
func system(r reader, root yamldoc.Value) *Plugin {
	v := root.Get("system")
	if !v.Given() {
		return nil
	}
	if !v.IsMap() {
		v.Expected("{plugin: [COMMAND]} or {library: FILE}")
	}
	kinds := []string{"plugin", "library", "attach"}
	v.Refuse("has no effect, since a system has one state, which all its ranks share", "workers")
	v.Keys(slices.DeleteFunc(slices.Concat(kinds, pluginKeys), func(key string) bool { return key == "workers" })...)
	if v.OneOf(kinds...) == "" {
		v.Failf("needs one of the keys plugin, library or attach")
	}
	r.spec.System = r.plugin(v)
	r.spec.refuseWithSystem(root, notWithSystem)
	if space := root.Get("solver").Get("space"); space.Word("auto", "state", "observation") == "state" {
		space.Failf("cannot be state with system, since the host holds only vectors of observations")
	}
	return r.spec.System
}
