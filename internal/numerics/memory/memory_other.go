//go:build !linux && !darwin && !windows

package memory

func available() Limit { return unlimited }
