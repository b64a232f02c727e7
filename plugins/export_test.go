package plugins

// ChunkLength lets the tests try the sizes at which a vector is split.
const ChunkLength = chunkLength
