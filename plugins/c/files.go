package c

import "embed"

// Files holds include/trustvar.h and include/trustvar.f90.
//
//go:embed include/trustvar.h include/trustvar.f90
var Files embed.FS
