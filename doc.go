// Package trustvar runs a run file from Go, as the command "trustvar run" does.
//
// To state a problem in Go instead, use the packages below this one: trustregion for
// least squares, and assimilation for 3D-Var, 4D-Var and cycles.
//
// # Child processes
//
// A bundled model and libnetcdf each run in a child process, so that neither can crash the
// caller. The child is the caller's own executable, started again with an
// argument that this module acts on during initialisation. It never reaches main, but the
// init functions of packages that do not import this one may run in it.
//
// A C or Fortran library is served by the trustvar command, which must be on the PATH.
package trustvar
