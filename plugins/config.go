package plugins

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// defaultStartTimeout is long enough for "go run" to compile a plugin.
const defaultStartTimeout = 2 * time.Minute

// Config says which plugin to start, and how.
type Config struct {
	// Command is the program and its arguments. No shell reads it. A bare name
	// is looked up in PATH, and a relative path in Dir. It may begin with an MPI
	// launcher, such as mpirun or srun.
	Command []string

	// Attach, instead of Command, names a plugin that is already running.
	Attach *Endpoint

	// Dir is the plugin's working folder; by default, the host's.
	Dir string

	// Options reach the plugin as a JSON object.
	Options map[string]any

	// Inputs and Outputs are the sizes that the host expects, or 0 where it does
	// not know. If the plugin does not know Outputs either, Start finds out by
	// applying it to zeros.
	Inputs, Outputs int

	// Output, if not nil, receives what the plugin prints and a line for each
	// restart, until Close returns. Writes come one at a time, even from several
	// Clients.
	Output io.Writer

	// StartTimeout limits each start; by default, to two minutes. If it is set,
	// Start also waits that long for an endpoint to begin listening.
	StartTimeout time.Duration

	// CallTimeout, if set, limits each call. A plugin that exceeds it is killed.
	CallTimeout time.Duration

	// MaxRestarts is how often, for the sake of one call, a plugin that has died
	// or timed out is started again, or attached to again. After that, all calls
	// fail. If it is not 0, the host keeps a copy of each linearisation's point.
	MaxRestarts int

	// Workers is the number of processes, each supervised on its own, that share
	// a batch of evaluations. If it is set, even to 1, each has one thread for
	// BLAS and OpenMP unless the environment says otherwise, so that results do
	// not depend on the number. By default there is one process, and no such limit.
	// Under an MPI launcher, the workers are equal teams of the one job's ranks.
	Workers int

	messagesOnly bool // do not offer shared memory
	withoutSteps bool // do not say that steps are counted
	system       bool // ask for a system
}

// label returns what messages call the plugin.
func (c *Config) label() label {
	if c.Attach != nil {
		return label("at " + c.Attach.Address)
	}
	return label("`" + commandLine(c.Command) + "`")
}

// request checks the Config, and returns what the plugin is to be told of it.
func (c *Config) request() (*pluginv1.ConfigureRequest, error) {
	plugin := c.label()
	switch {
	case c.Attach != nil && len(c.Command) > 0:
		return nil, plugin.errorf(ErrConfig, "is already running, so it cannot have a command too")
	case c.Attach == nil && (len(c.Command) == 0 || c.Command[0] == ""):
		return nil, &pluginError{ErrConfig, "a plugin needs a command: the program, then its arguments"}
	case c.Inputs < 0 || c.Outputs < 0:
		return nil, plugin.errorf(errSizes, "cannot map %d values to %d", c.Inputs, c.Outputs)
	case c.StartTimeout < 0 || c.CallTimeout < 0:
		return nil, plugin.errorf(ErrConfig, "cannot have a timeout of %v", min(c.StartTimeout, c.CallTimeout))
	case c.MaxRestarts < 0:
		return nil, plugin.errorf(ErrConfig, "cannot be restarted %d times", c.MaxRestarts)
	case c.Workers < 0:
		return nil, plugin.errorf(ErrConfig, "cannot have %d workers", c.Workers)
	case c.Workers > 1 && c.Attach != nil:
		return nil, plugin.errorf(ErrConfig, "is one process that is already running, so it cannot have %d workers", c.Workers)
	}
	options := make(map[string]json.RawMessage, len(c.Options))
	for _, name := range slices.Sorted(maps.Keys(c.Options)) {
		value, err := json.Marshal(c.Options[name])
		if err != nil {
			return nil, plugin.errorf(ErrConfig, "cannot be given option %q, which JSON cannot express: %v", name, err)
		}
		options[name] = value
	}
	text, err := json.Marshal(options)
	if err != nil {
		return nil, err
	}
	request := &pluginv1.ConfigureRequest{
		Options: string(text), Inputs: int64(c.Inputs), Outputs: int64(c.Outputs), Host: rand.Text(), CountsSteps: !c.withoutSteps,
	}
	if c.system {
		request.SystemVersion = system.Version
	}
	typed, err := json.Marshal(keepFloats(c.Options))
	if !bytes.Equal(typed, text) {
		request.TypedOptions = string(typed)
	}
	return request, err
}

// keepFloats returns a value that JSON writes with 2.0 for a float64, where it would write 2.
func keepFloats(value any) any {
	switch v := value.(type) {
	case float64:
		text := strconv.FormatFloat(v, 'g', -1, 64)
		if !strings.ContainsAny(text, ".e") {
			text += ".0"
		}
		return json.Number(text)
	case []float64:
		return keepFloatsInList(v)
	case []any:
		return keepFloatsInList(v)
	case map[string]any:
		kept := make(map[string]any, len(v))
		for name, item := range v {
			kept[name] = keepFloats(item)
		}
		return kept
	}
	return value
}

func keepFloatsInList[T any](list []T) []any {
	kept := make([]any, len(list))
	for i, item := range list {
		kept[i] = keepFloats(item)
	}
	return kept
}
