package models

import (
	"errors"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// buildPersistence returns the model whose forecast is that nothing changes.
func buildPersistence(setup plugins.Setup) (operators.Map, error) {
	if setup.Inputs == 0 {
		return nil, errors.New("persistence needs to be told the size of the state")
	}
	return operators.Identity(setup.Inputs), nil
}
