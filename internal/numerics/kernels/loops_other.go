//go:build !amd64 || purego

package kernels

func implementations() []*loops { return []*loops{portable()} }
