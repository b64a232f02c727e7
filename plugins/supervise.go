package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// handles tracks the linearisations that the plugin should hold.
type handles struct {
	last    uint64
	live    map[uint64]*handle
	expired []uint64 // to be released; kept until a call that says so has succeeded
}

type handle struct {
	lifetime context.Context
	point    []float64 // kept only if the plugin may be restarted, or have its options changed
	gaps     []int64   // between the outputs that it picks
	holder   holder
}

// holder identifies an operator that a plugin has built, and that keeps linearisations.
type holder struct {
	link  *link
	build int
}

func (l *link) holder() holder { return holder{l, l.builds} }

// expire notes the linearisations whose contexts are done.
func (h *handles) expire() {
	for id, l := range h.live {
		if l.lifetime.Err() != nil {
			delete(h.live, id)
			h.expired = append(h.expired, id)
		}
	}
}

// call sends x to the plugin and fills dst with its answer. It numbers a new
// linearisation in the task.
func (c *Client) call(ctx context.Context, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
	}
	if err := c.cutShort(ctx, task); err != nil {
		return nil, err
	}
	defer c.team.enter()()
	h := &c.handles
	h.expire()
	if id := task.GetLinearization(); id != 0 && h.live[id] == nil {
		return nil, c.errorf(context.Canceled, "has released this Jacobian, because the context given to Linearize is done")
	}
	if task.GetOperation() != opLinearize {
		return c.vary(ctx, task, dst, x)
	}

	h.last++
	task.Linearization = h.last
	result, err := c.vary(ctx, task, dst, x)
	if err != nil { // the plugin may have got as far as storing it
		h.expired = append(h.expired, h.last)
		return nil, err
	}
	if h.live == nil {
		h.live = map[uint64]*handle{}
	}
	h.live[h.last] = &handle{lifetime: ctx, gaps: task.GetPickGaps(), holder: c.link.holder()}
	if c.config.MaxRestarts > 0 || c.variation.begun {
		h.live[h.last].point = slices.Clone(x)
	}
	return result, nil
}

// cutShort returns an error if the caller no longer wants an answer.
func (c *Client) cutShort(ctx context.Context, task *pluginv1.Task) error {
	switch {
	case ctx.Err() != nil:
		return c.interrupted(ctx, operationNames[task.GetOperation()])
	case c.life.Err() != nil:
		return c.errorf(fs.ErrClosed, "has been closed")
	}
	return nil
}

// untilClosed returns a context that also ends with the Client.
func (c *Client) untilClosed(caller context.Context) (ctx context.Context, end func()) {
	ctx, cancel := context.WithCancel(caller)
	stop := context.AfterFunc(c.life, cancel)
	return ctx, func() { stop(); cancel() }
}

// persist makes a call, and again with a new plugin each time that one is lost.
func (c *Client) persist(caller context.Context, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	return c.retry(caller, task, func(ctx context.Context) (*answer, error) { return c.attempt(ctx, task, dst, x) })
}

// retry is persist for any calls that serve a task.
func (c *Client) retry(caller context.Context, task *pluginv1.Task, attempt func(context.Context) (*answer, error)) (*answer, error) {
	ctx, end := c.untilClosed(caller)
	defer end()

	var death, failedStart error // how a running plugin was last lost, and why it has not come back
	for restarts, counted := 0, false; ; {
		var result *answer
		var err error
		switch {
		case c.team.hasReplaced(c.link), counted: // another worker has ended the job, or counted its loss
			c.dropLink()
			err = c.restart(ctx)
		case c.link != nil:
			if result, err = attempt(ctx); err == nil {
				return result, nil
			}
		case c.givenUp:
			return nil, c.loss
		case restarts < c.config.MaxRestarts:
			restarts++
			c.announce(c.loss, restarts)
			err = c.restart(ctx)
		case restarts == 0:
			return nil, c.loss
		default:
			c.givenUp, c.loss = true, fmt.Errorf("%w\ngave up after restarting it %s", cmp.Or(death, failedStart), times(restarts))
			if death != nil && failedStart != nil {
				c.loss = fmt.Errorf("%w. The last time, %w", c.loss, failedStart)
			}
			return nil, c.loss
		}
		if counted = false; err == nil {
			continue
		}
		if cut := c.cutShort(caller, task); cut != nil {
			return nil, cut
		}
		if _, lost := errors.AsType[lostError](err); !lost {
			return nil, err
		}
		if c.link != nil {
			counted = c.team.hasCounted(c.link) && c.config.MaxRestarts > 0
			c.link.close(0)
			death, failedStart = err, nil
		} else {
			failedStart = err
		}
		c.link, c.loss = nil, err
	}
}

// attempt makes a call, after the linearisation that it needs if a restart or a
// change of options has lost that.
func (c *Client) attempt(ctx context.Context, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	c.link.noteChanges(task)
	if h := c.handles.live[task.GetLinearization()]; h != nil && h.holder != c.link.holder() {
		if h.point == nil {
			return nil, c.errorf(ErrFailed, "lost this Jacobian when its options were first changed")
		}
		again := &pluginv1.Task{
			Operation: opLinearize, Steps: task.GetSteps(), Forced: task.GetForced(), Linearization: task.GetLinearization(),
			FirstStep: task.GetFirstStep(), Changes: task.GetChanges(), PickGaps: h.gaps,
		}
		if _, err := c.exchange(ctx, again, nil, h.point); err != nil {
			return nil, err
		}
		h.holder = c.link.holder()
	}
	task.Release = c.handles.expired
	result, err := c.exchange(ctx, task, dst, x)
	if err == nil {
		c.handles.expired = nil
	}
	return result, err
}

// dropLink ends a link that has not been lost.
func (c *Client) dropLink() {
	if c.link != nil {
		c.link.close(closeTime)
		if p := c.link.process; p != nil && !p.Succeeded() && !p.Terminated() && !p.Killed() { // those two may be the host's doing
			child.WarnOfBadExit(c.config.Output, fmt.Sprintf("plugin %s ended (%s)", c.label, p.Status()))
		}
		c.link, c.loss = nil, c.errorf(ErrFailed, "was ended, and has not been started again")
	}
}

func (c *Client) restart(ctx context.Context) error {
	l, err := c.connect(ctx)
	switch {
	case errors.Is(err, ErrFailed): // the cause of the crash may still be there, so try again
		return lostError{error: err}
	case err != nil:
		return err
	case l.claim != c.claim:
		l.close(closeTime)
		return c.errorf(ErrFailed, "came back from a restart with another kind of operator or other sizes")
	}
	c.link = l
	return nil
}

// announce counts a restart, and tells the user why it is needed.
func (c *Client) announce(cause error, attempt int) {
	c.restarts.Add(1)
	why, _, _ := strings.Cut(cause.Error(), lastWordsHeading) // which have been printed already
	remedy := "restarting it"
	if c.config.Attach != nil {
		remedy = "attaching again"
	}
	child.Print(c.config.Output, fmt.Appendf(nil, "%s; %s (%d of %d)\n", why, remedy, attempt, c.config.MaxRestarts))
}

func times(n int) string {
	if n == 1 {
		return "once"
	}
	return fmt.Sprintf("%d times", n)
}
