//go:build !linux

package shm

import (
	"errors"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Create fails, and vectors then travel as messages.
func Create(int64) (*Region, error) { return nil, errors.ErrUnsupported }

// Open fails too.
func Open(*pluginv1.Memory) (*Region, error) { return nil, errors.ErrUnsupported }
