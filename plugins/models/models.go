package models

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

var registry = map[string]func(plugins.Setup) (operators.Map, error){
	"lorenz63":      buildLorenz63,
	"lorenz96":      buildLorenz96,
	"persistence":   buildPersistence,
	"qg":            buildQG,
	"qg-wind-speed": buildWindSpeed,
}

// Names returns the names of the models, in order.
func Names() []string { return slices.Sorted(maps.Keys(registry)) }

// Serve makes the program a plugin that serves the named model, on the terms of
// [plugins.ServeMap]. The only error is an unknown name.
func Serve(name string) error {
	build, ok := registry[name]
	if !ok {
		return fmt.Errorf("there is no bundled model %q; choose from: %s", name, strings.Join(Names(), ", "))
	}
	plugins.ServeMap(build)
	return nil
}
