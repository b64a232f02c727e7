package plugins

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/plugins/internal/job"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Client is a running plugin. It and its operators are safe for concurrent use,
// but the calls to each of its processes are made one at a time.
type Client struct {
	label
	config  Config
	request *pluginv1.ConfigureRequest
	others  []*Client // the workers beside this one, which only evaluate batches
	team    *team     // nil unless the command has an MPI launcher

	// life lasts until Close.
	life    context.Context
	endLife context.CancelFunc
	closing sync.Once

	claim           claim // what the plugin first said of itself
	inputs, outputs int
	restarts        atomic.Int64

	turn      chan struct{} // a lock that is held during a call; it guards the fields below
	link      *link         // nil from the loss of the plugin until its restart
	loss      error         // how the last link was lost
	givenUp   bool          // no more restarts are tried
	handles   handles
	variation variation
	assumed   bool // outputs is the host's expectation, which no reply has confirmed yet
}

// Start runs a plugin, or attaches to one, and configures it. ctx governs the
// start only; the plugin runs until [Client.Close]. After an error, nothing is
// left running.
func Start(ctx context.Context, config Config) (*Client, error) {
	config.system = system.Expected(ctx)
	request, err := config.request()
	if err != nil {
		return nil, err
	}
	config.Command = slices.Clone(config.Command) // a restart needs it later
	workers := make([]*Client, max(1, config.Workers))
	for i, team := range newTeams(&config) {
		c := &Client{label: config.label(), config: config, request: request, team: team, turn: make(chan struct{}, 1)}
		c.life, c.endLife = context.WithCancel(context.Background())
		c.variation.options = sync.OnceValue(func() map[string]json.RawMessage { return fields(request.GetOptions()) })
		workers[i] = c
	}
	first := workers[0]
	first.others = workers[1:]
	if err := first.startWorkers(ctx); err != nil {
		_ = first.Close()
		if errors.Is(err, ErrFailed) && config.Attach == nil {
			err = fmt.Errorf("%w%s", err, job.HostAdvice())
		}
		return nil, err
	}
	return first, nil
}

func (c *Client) start(ctx context.Context) (err error) {
	leave := c.team.enter()
	c.link, err = c.connect(ctx)
	// A plugin that fails to start will fail again, unless something killed it.
	for attempt := 1; isKilled(err) && attempt <= c.config.MaxRestarts; attempt++ {
		c.announce(err, attempt)
		c.link, err = c.connect(ctx)
	}
	if leave(); err != nil {
		return err
	}
	c.claim = c.link.claim
	if c.config.system {
		return c.agreeOnSystem()
	}
	if err := c.agree(); err != nil || c.outputs > 0 {
		return err
	}
	if err := c.probe(ctx); err != nil {
		return fmt.Errorf("applying a plugin to zeros, to learn how many values it returns: %w", err)
	}
	return nil
}

// agree checks the plugin's kind and sizes against those that the host expects, and records them.
func (c *Client) agree() error {
	config, inputs, outputs := c.config, c.claim.inputs, c.claim.outputs
	c.inputs = cmp.Or(inputs, config.Inputs)
	switch c.claim.kind {
	case pluginv1.Kind_KIND_MAP, pluginv1.Kind_KIND_LINEAR:
	case pluginv1.Kind_KIND_SYMMETRIC:
		if outputs = cmp.Or(outputs, c.inputs); outputs != c.inputs {
			return c.notSquare(outputs)
		}
	default:
		return c.errorf(ErrFailed, "serves an unknown kind of operator (%v)", c.claim.kind)
	}
	c.outputs, c.assumed = cmp.Or(outputs, config.Outputs), outputs == 0

	switch {
	case inputs < 0 || outputs < 0:
		return c.errorf(ErrFailed, "claims to map %d values to %d", inputs, outputs)
	case c.inputs == 0:
		return c.errorf(errSizes, "does not say how many values it takes, and was not told")
	case config.Inputs != 0 && c.inputs != config.Inputs:
		return c.errorf(errSizes, "takes %d values, but would be given %d", c.inputs, config.Inputs)
	case config.Outputs != 0 && c.outputs != config.Outputs:
		return c.wrongOutputs(c.outputs, config.Outputs)
	}
	return nil
}

// probe learns the number of outputs, which neither side knew.
func (c *Client) probe(ctx context.Context) error {
	limit := cmp.Or(c.config.StartTimeout, defaultStartTimeout)
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	task := &pluginv1.Task{Operation: opApply}
	if c.claim.kind == pluginv1.Kind_KIND_LINEAR {
		task.Operation = opTangent
	}
	result, err := c.call(limited, task, nil, make([]float64, c.inputs))
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return c.errorf(ErrFailed, "did not answer within its start timeout of %v", limit)
	}
	if err == nil {
		c.outputs = int(result.GetLength())
	}
	return err
}

func (c *Client) wrongOutputs(got, want int) error {
	return c.errorf(errSizes, "returns %d values, but %d are expected", got, want)
}

func (c *Client) notSquare(outputs int) error {
	return c.errorf(errSizes, "serves a symmetric operator, which cannot be %d×%d", outputs, c.inputs)
}

// Restarts returns how often the plugin has been started again.
func (c *Client) Restarts() (n int) {
	for _, worker := range c.workers() {
		n += int(worker.restarts.Load())
	}
	return n
}

// Close asks the plugin to exit, and after two seconds kills it. Either way, the
// processes that it started are killed too. A plugin that was attached to runs
// on. Calls under way return an error. Close may be called more than once, and
// how the plugin exits is not an error. If it crashes then, Output gets a warning.
func (c *Client) Close() error {
	c.closing.Do(func() {
		defer c.team.close()
		var others sync.WaitGroup
		defer others.Wait()
		for _, other := range c.others {
			others.Go(func() { _ = other.Close() })
		}
		c.endLife()
		c.turn <- struct{}{} // a call may still be copying from shared memory
		defer func() { <-c.turn }()
		c.dropLink()
	})
	return nil
}
