package plugins

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-plugin"

	"github.com/trustvar/trustvar/plugins/internal/child"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

const (
	// defaultStartTimeout is long enough for "go run" to compile a plugin.
	defaultStartTimeout = 2 * time.Minute

	// closeTime is how long a plugin may take to exit before it is killed.
	closeTime = 2 * time.Second
)

// Config says which plugin to start, and how.
type Config struct {
	// Command is the program and its arguments. No shell reads it. A bare name
	// is looked up in PATH, and a relative path in Dir.
	Command []string

	// Dir is the plugin's working folder; by default, the host's.
	Dir string

	// Options reach the plugin as a JSON object.
	Options map[string]any

	// Inputs and Outputs are the sizes that the host expects, or 0 where it does
	// not know. If the plugin does not know Outputs either, Start finds out by
	// applying it to zeros.
	Inputs, Outputs int

	// Output, if not nil, receives what the plugin prints, until Close returns.
	// Writes come one at a time, even from several Clients.
	Output io.Writer

	// StartTimeout limits Start; by default, to two minutes.
	StartTimeout time.Duration
}

// Client is a running plugin. It and its operators are safe for concurrent use,
// but their calls are made one at a time.
type Client struct {
	name    string
	process *child.Process
	host    *plugin.Client
	service pluginv1.PluginClient

	// session lasts until Close, and the plugin exits when it ends.
	session    context.Context
	endSession context.CancelFunc
	closing    sync.Once

	kind            pluginv1.Kind
	inputs, outputs int

	turn chan struct{} // held during a call; guards the fields below
	sender
	handles handles
	assumed bool // only the host has vouched for outputs so far
}

// Start runs a plugin and configures it. ctx governs the start only; the plugin
// runs until [Client.Close]. After an error, nothing is left running.
func Start(ctx context.Context, config Config) (*Client, error) {
	c := &Client{name: commandLine(config.Command), turn: make(chan struct{}, 1)}
	request, err := c.request(config)
	if err != nil {
		return nil, err
	}
	c.session, c.endSession = context.WithCancel(context.Background())

	timeout := cmp.Or(config.StartTimeout, defaultStartTimeout)
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err = limited.Err(); err == nil {
		err = c.start(limited, config, request)
	}
	switch {
	case err == nil:
		return c, nil
	case ctx.Err() != nil:
		err = c.interrupted(ctx, "its start")
	case limited.Err() != nil && c.process == nil:
		err = c.errorf(ErrFailed, "was not ready within %v", timeout)
	case limited.Err() != nil && c.service == nil:
		err = c.errorf(ErrFailed, "did not answer as a trustvar plugin within %v%s", timeout, c.lastWords())
	case limited.Err() != nil:
		err = c.errorf(ErrFailed, "did not finish configuring itself within %v%s", timeout, c.lastWords())
	}
	_ = c.Close()
	return nil, err
}

// request checks a Config, and returns what the plugin is to be told of it.
func (c *Client) request(config Config) (*pluginv1.ConfigureRequest, error) {
	switch {
	case len(config.Command) == 0 || config.Command[0] == "":
		return nil, &pluginError{ErrConfig, "a plugin needs a command: the program, then its arguments"}
	case config.Inputs < 0 || config.Outputs < 0:
		return nil, c.errorf(errSizes, "cannot map %d values to %d", config.Inputs, config.Outputs)
	case config.StartTimeout < 0:
		return nil, c.errorf(ErrConfig, "cannot have a start timeout of %v", config.StartTimeout)
	}
	options := make(map[string]json.RawMessage, len(config.Options))
	for _, name := range slices.Sorted(maps.Keys(config.Options)) {
		value, err := json.Marshal(config.Options[name])
		if err != nil {
			return nil, c.errorf(ErrConfig, "cannot be given option %q, which JSON cannot express: %v", name, err)
		}
		options[name] = value
	}
	text, err := json.Marshal(options)
	return &pluginv1.ConfigureRequest{Options: string(text), Inputs: int64(config.Inputs), Outputs: int64(config.Outputs)}, err
}

func (c *Client) start(ctx context.Context, config Config, request *pluginv1.ConfigureRequest) error {
	l := &launcher{client: c, config: config, ctx: ctx}
	defer func() { _ = l.finish() }() // an earlier error says more
	if err := l.connect(); err != nil {
		return err
	}
	stream, err := c.service.Configure(c.session, request)
	if err != nil {
		return c.broken(ctx, err, "its start")
	}
	l.removeSocket()
	reply, err := stream.Recv()
	if err != nil {
		return c.broken(ctx, err, "its start")
	}
	if failure := reply.GetFailure(); failure != nil {
		return c.reported(failure, "its start")
	}
	if err := c.agree(config, reply); err != nil {
		return err
	}
	if c.outputs == 0 {
		if err := c.probe(ctx); err != nil {
			return fmt.Errorf("applying a plugin to zeros, to learn how many values it returns: %w", err)
		}
	}
	return l.finish()
}

// agree settles the kind and the sizes.
func (c *Client) agree(config Config, reply *pluginv1.ConfigureReply) error {
	inputs, outputs := int(reply.GetInputs()), int(reply.GetOutputs())
	c.kind, c.inputs = reply.GetKind(), cmp.Or(inputs, config.Inputs)
	switch c.kind {
	case pluginv1.Kind_KIND_MAP, pluginv1.Kind_KIND_LINEAR:
	case pluginv1.Kind_KIND_SYMMETRIC:
		if outputs = cmp.Or(outputs, c.inputs); outputs != c.inputs {
			return c.errorf(errSizes, "serves a symmetric operator, which cannot be %d×%d", outputs, c.inputs)
		}
	default:
		return c.errorf(ErrFailed, "serves an unknown kind of operator (%v)", c.kind)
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

func (c *Client) wrongOutputs(got, want int) error {
	return c.errorf(errSizes, "returns %d values, but %d are expected", got, want)
}

// Close asks the plugin to exit, and after two seconds kills it. Either way, the
// processes that it started are killed too. Calls under way return an error.
// Close may be called more than once, and how the plugin exits is not an error.
func (c *Client) Close() error {
	c.closing.Do(func() {
		c.endSession()
		if c.process == nil {
			return
		}
		// go-plugin's Kill has no deadline, but returns once the process is gone.
		deadline := time.AfterFunc(closeTime, c.process.Kill)
		defer deadline.Stop()
		c.host.Kill()
		c.process.Kill()
	})
	return nil
}
