//go:build !amd64 || purego

package models

func fastestPasses() passes { return portablePasses() }
