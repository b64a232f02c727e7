// Package c holds what a plugin in C, C++ or Fortran is compiled with: the header
// include/trustvar.h and the module include/trustvar.f90. Such a plugin is a
// shared library, which `trustvar plugin serve` loads.
package c
