package plugins

import "time"

// SetConnectTime sets how long this process, as a plugin, waits for its host.
func SetConnectTime(d time.Duration) { connectTime = d }

// ChunkLength lets the tests try the sizes at which a vector is split.
const ChunkLength = chunkLength

// MessagesOnly returns a Config that offers no shared memory.
func MessagesOnly(config Config) Config {
	config.messagesOnly = true
	return config
}

// WithoutSteps returns the Config of a host that does not count steps.
func WithoutSteps(config Config) Config {
	config.withoutSteps = true
	return config
}

// SharesMemory reports whether the last call went through shared memory.
func (c *Client) SharesMemory() bool { return c.link.shares && c.link.region != nil }

// Pid returns the number of the process that the host started last.
func (c *Client) Pid() int { return c.link.process.Pid() }

// ForgetForced treats the plugin as one that cannot run windows with model errors.
func (c *Client) ForgetForced() { c.claim.forced = false }

// Stream returns the stream that the last call left open, or nil.
func (c *Client) Stream() any {
	if c.link.stream == nil {
		return nil
	}
	return c.link.stream
}

// ThreadVariables are those that Config.Workers sets.
var ThreadVariables = threadVariables
