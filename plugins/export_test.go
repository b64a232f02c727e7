package plugins

// ChunkLength lets the tests try the sizes at which a vector is split.
const ChunkLength = chunkLength

// MessagesOnly returns a Config that offers no shared memory.
func MessagesOnly(config Config) Config {
	config.messagesOnly = true
	return config
}

// SharesMemory reports whether the last call went through shared memory.
func (c *Client) SharesMemory() bool { return c.link.shares && c.link.region != nil }

// Pid returns the number of the process that the host started last.
func (c *Client) Pid() int { return c.link.process.Pid() }
