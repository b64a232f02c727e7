// Package plugins runs a model, an observation operator or a covariance in
// another process.
//
// A plugin is a program whose main function calls [ServeMap] or
// [ServeSymmetric]; [Functions] makes a map out of three plain functions. The
// host runs it with [Start], and gets from the [Client] an operator like any
// other. The two speak gRPC over hashicorp/go-plugin, in the protocol that
// proto/trustvar_plugin_v1.proto defines, so a plugin need not be written in Go.
// The SDK in the folder python is put on the path of every plugin that is started.
//
// On Linux, vectors travel through shared memory. [Config] sets time limits, has
// a plugin that dies restarted, or attaches to one on another machine.
//
// Under an MPI launcher, the host's own executable is started once for each rank, to
// supervise it. That happens while this package is initialised, and main is not reached.
//
// A plugin has the rights of the user who starts it. It is isolated from the
// host's memory and crashes, and from nothing else.
package plugins

//go:generate sh proto/generate.sh
