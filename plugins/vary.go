package plugins

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// variation is how a Client changes the options of its process: by having it build its
// operator again if it can, and otherwise by starting another.
type variation struct {
	options  func() map[string]json.RawMessage // those of the Config
	rebuilds atomic.Bool                       // the plugin has been seen to survive a change
	refusal  sync.Once

	// The Client's turn guards the rest.
	begun      bool   // some call has had changes
	byRestart  bool   // the plugin accepts changes, but has failed at one that a new process could make
	configured string // the changes with which the process is started
	retired    bool   // the host has ended the process, and the next one counts as no restart
}

// apply returns the request with which to start a process.
func (v *variation) apply(request *pluginv1.ConfigureRequest) *pluginv1.ConfigureRequest {
	if v.configured == "" {
		return request
	}
	request = proto.CloneOf(request)
	request.Options = changed(request.GetOptions(), v.configured)
	if request.GetTypedOptions() != "" {
		request.TypedOptions = changed(request.GetTypedOptions(), v.configured)
	}
	return request
}

// fields splits a JSON object that a host has written.
func fields(object string) map[string]json.RawMessage {
	all := map[string]json.RawMessage{}
	_ = json.Unmarshal([]byte(object), &all) // "" has none
	return all
}

// changed returns a JSON object with some of its fields replaced.
func changed(object, changes string) string {
	if changes == "" {
		return object
	}
	all := fields(object)
	maps.Copy(all, fields(changes))
	text, _ := json.Marshal(all) // it came from JSON
	return string(text)
}

// changesOf returns the changes to the options for point k of a task.
func changesOf(task *pluginv1.Task, k int) string {
	if changes := task.GetChanges(); len(changes) > 0 {
		return changes[k]
	}
	return ""
}

// noteChanges counts the operators that the plugin will build for a task.
func (l *link) noteChanges(task *pluginv1.Task) {
	for k := range max(1, len(task.GetChanges())) {
		if changes := changesOf(task, k); changes != l.changes {
			l.changes = changes
			l.builds++
		}
	}
}

// vary makes a call, as persist does, for a task that may change the options. A task with changes has more than
// one point only once the plugin is known to rebuild.
func (c *Client) vary(caller context.Context, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	v, changes := &c.variation, changesOf(task, 0)
	if v.begun = v.begun || len(task.GetChanges()) > 0; !v.begun {
		return c.persist(caller, task, dst, x)
	}
	if v.rebuilds.Load() || changes == "" {
		return c.persistWith(caller, "", task, dst, x)
	}

	// Code that was written to be set up once may crash at the second time.
	tried := false
	if c.claim.changes && !v.byRestart {
		ctx, end := c.untilClosed(caller)
		defer end()
		if err := c.reopen(ctx, ""); err != nil {
			return nil, err
		}
		if tried = c.link != nil; tried {
			result, err := c.attempt(ctx, task, dst, x)
			if err == nil {
				v.rebuilds.Store(true)
				return result, nil
			}
			c.retire()
			if cut := c.cutShort(caller, task); cut != nil {
				return nil, cut
			}
		}
	}
	task.Changes = nil
	result, err := c.persistWith(caller, changes, task, dst, x)
	if tried && err == nil {
		v.byRestart = true
		child.Print(c.config.Output, fmt.Appendf(nil,
			"plugin %s cannot be set up twice in one process, so it is started again for each change of its options\n", c.label))
	}
	return result, err
}

// persistWith calls persist on a process that was started with some changes to the options.
func (c *Client) persistWith(caller context.Context, configured string, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	ctx, end := c.untilClosed(caller)
	defer end()
	if err := c.reopen(ctx, configured); err != nil {
		return nil, err
	}
	result, err := c.persist(caller, task, dst, x)
	if errors.Is(err, errRefused) { // which may have left it half set up
		c.retire()
	}
	return result, err
}

// retire ends a process that has not been lost.
func (c *Client) retire() {
	if c.link != nil {
		c.dropLink()
		c.variation.retired = true
	}
}

// reopen replaces a process that was retired, or was started with other changes. One that
// is lost is left to persist.
func (c *Client) reopen(ctx context.Context, configured string) error {
	v := &c.variation
	if v.configured != configured || c.team.hasReplaced(c.link) {
		c.retire()
		v.configured = configured
	}
	if !v.retired {
		return nil
	}
	err := c.restart(ctx)
	if _, lost := errors.AsType[lostError](err); lost {
		c.loss, err = err, nil
	}
	v.retired = err != nil
	return err
}

// explainRefusal says once why the map has the value NaN.
func (c *Client) explainRefusal(err error) {
	c.variation.refusal.Do(func() {
		child.Print(c.config.Output, fmt.Appendf(nil, "%v; the model is taken to be undefined for such options\n", err))
	})
}

// with returns the operator with further changes to its options.
func (r remote) with(options vary.Options) (remote, error) {
	if len(options) == 0 {
		return r, nil
	}
	all, typed := vary.Options{}, map[string]any{}
	maps.Copy(all, r.options)
	maps.Copy(all, options)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		// The plugin has accepted the names that it started with, so it can refuse only values.
		if _, known := r.client.variation.options()[name]; !known {
			return r, r.client.errorf(ErrConfig, "cannot have option %q varied, since it was not started with that option", name)
		}
		if math.IsNaN(all[name]) || math.IsInf(all[name], 0) {
			return r, r.client.errorf(operators.ErrNotFinite, "cannot be given %v for option %q", all[name], name)
		}
		typed[name] = keepFloats(all[name])
	}
	text, err := json.Marshal(typed)
	r.options, r.changes = all, string(text)
	return r, err
}

// Each of a plugin's maps is a [vary.Variable].

func (m remoteMap) WithOptions(options vary.Options) (_ operators.Map, err error) {
	m.remote, err = m.with(options)
	return m, err
}

func (m model) WithOptions(options vary.Options) (_ operators.Map, err error) {
	m.remote, err = m.with(options)
	return m, err
}

func (l linearMap) WithOptions(options vary.Options) (_ operators.Map, err error) {
	l.remote, err = l.with(options)
	return l, err
}

func (m linearModel) WithOptions(options vary.Options) (_ operators.Map, err error) {
	m.remote, err = m.with(options)
	return m, err
}
