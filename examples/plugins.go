package examples

import "embed"

// Plugins holds a folder plugin-LANGUAGE for each language, with a model and the
// run.yaml that uses it.
//
//go:embed plugin-go/main.go plugin-go/run.yaml
//go:embed plugin-python/model.py plugin-python/run.yaml
//go:embed plugin-c/model.c plugin-c/Makefile plugin-c/run.yaml
//go:embed plugin-fortran/model.f90 plugin-fortran/Makefile plugin-fortran/run.yaml
//go:embed plugin-c-mpi/*.c plugin-c-mpi/*.h plugin-c-mpi/Makefile plugin-c-mpi/*.yaml
//go:embed plugin-fortran-mpi/*.f90 plugin-fortran-mpi/Makefile plugin-fortran-mpi/*.yaml
var Plugins embed.FS
