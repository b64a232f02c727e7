// Package kernels holds the loops in which the solvers spend their time: products
// with stored matrices at three precisions, and the vector updates of CG.
//
// All arithmetic is in float64, whatever the entries are stored in. On amd64
// with AVX2 the inner loops are assembly, which the module in the folder
// generate writes; elsewhere, and with the build tag purego, they are Go.
//
// Large jobs are cut into parts that run on all cores. The cuts depend on the
// sizes alone and the parts are added in order, so on one machine a result has
// the same bits for every GOMAXPROCS. Everything is safe for concurrent use, and
// no product or vector operation allocates once it has its workspace.
//
// Lengths that do not agree are the caller's bug, and cause a panic.
package kernels

//go:generate go run -C generate . -out ../avx_amd64.s -stubs ../avx_amd64.go -pkg kernels
