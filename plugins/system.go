package plugins

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// This file is both ends of the protocol for a state that stays on its ranks.

func withSystemNames(names map[pluginv1.Operation]string) map[pluginv1.Operation]string {
	for op := system.Multiply; op <= system.Augment; op++ {
		names[pluginv1.Operation(op)] = op.String()
	}
	return names
}

// systemClaim is what a system says of itself.
type systemClaim struct {
	system.Description
	version int
}

func newSystemClaim(s *pluginv1.System) systemClaim {
	return systemClaim{system.Description{Size: int(s.GetSize()), Ranks: int(s.GetRanks()), Writes: s.GetWrites()}, int(s.GetVersion())}
}

// agreeOnSystem checks that the plugin serves a system that this host can use.
func (c *Client) agreeOnSystem() error {
	switch s := c.claim.system; {
	case c.claim.kind != pluginv1.Kind_KIND_SYSTEM:
		return c.errorf(ErrConfig, "serves a model, an observation operator or a covariance, but a system is needed here; "+
			"if it is meant to be one, it may have been built with an older trustvar")
	case s.version != system.Version:
		return c.errorf(ErrConfig, "serves a system of version %d, and this release speaks version %d", s.version, system.Version)
	case s.Size < 1 || s.Ranks < 1:
		return c.errorf(ErrFailed, "claims to have %d values on %d ranks", s.Size, s.Ranks)
	}
	c.outputs = 1 // each call has a length of its own, and 0 would stand for a probe
	return nil
}

// systemLink is a [system.Link].
type systemLink struct {
	client         *Client
	last           *link // the link that took the last call; the client's turn guards it
	sent, received atomic.Int64
}

func (c *Client) linkSystem() operators.Map { return system.Linked{Link: &systemLink{client: c}} }

func (s *systemLink) Describe() system.Description { return s.client.claim.system.Description }

func (s *systemLink) Traffic() (sent, received int64) { return s.sent.Load(), s.received.Load() }

func (s *systemLink) Persist(ctx context.Context, purpose system.Operation, do func(system.Call, bool) error) error {
	c, task := s.client, &pluginv1.Task{Operation: pluginv1.Operation(purpose)}
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	if err := c.cutShort(ctx, task); err != nil {
		return err
	}
	_, err := c.retry(ctx, task, func(ctx context.Context) (*answer, error) {
		restarted := s.last != c.link
		s.last = c.link
		return nil, do(func(order system.Order, dst, src []float64) (operators.Report, error) {
			return s.call(ctx, order, dst, src)
		}, restarted)
	})
	return err
}

func (s *systemLink) call(ctx context.Context, order system.Order, dst, src []float64) (operators.Report, error) {
	s.sent.Add(8 * int64(len(src)))
	task := &pluginv1.Task{Operation: pluginv1.Operation(order.Operation), Folder: order.Folder}
	result, err := s.client.exchange(ctx, task, dst, src)
	if err != nil {
		return operators.Report{}, err
	}
	s.received.Add(8 * int64(len(dst)))
	return operators.Report{Omega: result.GetOmega(), Estimated: result.GetEstimated()}, nil
}

// ranks returns nil unless a system is served.
func (s *served) ranks() system.Ranks {
	served, _ := s.operator.(system.Served)
	return served.Ranks
}

// describeSystem corrects what describe has said, if a system is served.
func (s *server) describeSystem(reply *pluginv1.ConfigureReply) error {
	ranks := s.ranks()
	switch {
	case ranks == nil:
		return nil
	case s.request.GetSystemVersion() < system.Version:
		return refusalError{errors.New(`it is a system, which belongs under the key "system" of a run file`)}
	}
	d := ranks.Describe()
	reply.Kind, reply.Inputs, reply.Outputs = pluginv1.Kind_KIND_SYSTEM, 0, 0
	reply.System = &pluginv1.System{Version: system.Version, Size: int64(d.Size), Ranks: int64(d.Ranks), Writes: d.Writes}
	return nil
}

func systemOperation(ranks system.Ranks, task *pluginv1.Task) operation {
	order := system.Order{Operation: system.Operation(task.GetOperation()), Folder: task.GetFolder()}
	takes, gives := order.Operation.Lengths(max(0, int(task.GetLength())-1))
	return operation{gives, takes, func(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
		err := ranks.Do(ctx, order, dst, x)
		if errors.Is(err, operators.ErrSize) {
			err = refusalError{err}
		}
		return operators.Report{}, err
	}}
}
