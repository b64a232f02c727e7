package runfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Knob is a number in a covariance that can be tuned.
type Knob struct {
	Key          string // as --set spells it
	Value, Upper float64

	place string // as messages spell it, which is the same for every spelling of Key
	usual bool   // it is tuned unless others are named
}

// chooseKnobs returns those named, or else every scalar sigma and length.
func chooseKnobs(s *spec.Spec, vary []string) ([]Knob, error) {
	all := findKnobs(s)
	var keys []string
	for _, k := range all {
		keys = append(keys, k.Key)
	}
	offer := "this run file has none"
	if keys != nil {
		offer = "this run file has " + strings.Join(keys, ", ")
	}
	var chosen []Knob
	for _, key := range vary {
		v := s.Root.Find(key)
		at := slices.IndexFunc(all, func(k Knob) bool { return k.place == v.Key })
		switch {
		case at < 0 || !v.Given():
			return nil, fmt.Errorf("--vary %q: only a positive number that is written in a covariance can be tuned; %s", key, offer)
		case slices.ContainsFunc(chosen, func(k Knob) bool { return k.place == v.Key }):
			return nil, fmt.Errorf("--vary %q: that key is named twice", key)
		}
		chosen = append(chosen, all[at])
		chosen[len(chosen)-1].Key = strings.TrimSpace(key)
	}
	if vary == nil {
		chosen = slices.DeleteFunc(all, func(k Knob) bool { return !k.usual })
	}
	if len(chosen) == 0 {
		return nil, s.Errorf("no covariance has a scalar sigma or length to tune; give one, or name another number in a covariance with --vary (%s)", offer)
	}
	return chosen, nil
}

// knobFinder walks through a run file.
type knobFinder struct {
	variables []string // of the background
	found     []Knob
}

func findKnobs(s *spec.Spec) []Knob {
	f, background := &knobFinder{}, s.Root.Get("background")
	for _, v := range s.Background.Variables {
		f.variables = append(f.variables, v.Name)
	}
	f.walk(background.Get("covariance"), "background.covariance", "")
	for _, name := range f.variables {
		f.walk(background.Get("variables").Get(name).Get("covariance"), "background.variables."+step(name)+".covariance", "")
	}
	f.walk(s.Root.Get("model").Get("error"), "model.error", "")
	for i, g := range s.Root.Get("observations").List("a list of groups") {
		name := g.Get("name").Text("a name")
		if _, err := strconv.Atoi(name); err == nil || name == "" || strings.Contains(name, `"`) {
			name = strconv.Itoa(i)
		}
		f.walk(g.Get("covariance"), "observations."+step(name)+".covariance", "")
	}
	return f.found
}

var plainName = regexp.MustCompile(`^[\pL\pN_-]+$`)

// step spells a name within a key.
func step(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return `"` + name + `"`
}

// The numbers that can be tuned, and the keys that may hold them.
var (
	knobNames   = []string{"sigma", "length", "nugget", "weight", "scale", "climatology", "multiple"}
	knobHolders = []string{"sigma", "vertical", "localisation", "localization", "hybrid", "climatology"}
)

// walk looks at the value v of the key name, at a path.
func (f *knobFinder) walk(v yamldoc.Value, path, name string) {
	switch {
	case v.IsNumber() && !v.IsQuoted() && slices.Contains(knobNames, name) && v.Float() > 0:
		k := Knob{Key: path, Value: v.Float(), Upper: math.Inf(1), place: v.Key, usual: name == "sigma" || name == "length"}
		if name == "nugget" {
			k.Upper = 1
		}
		f.found = append(f.found, k)
	case v.IsList() && name == "hybrid":
		for i, part := range v.List("a list of covariances") {
			f.walk(part, path+"."+strconv.Itoa(i), "")
		}
	case v.IsMap() && (name == "" || slices.Contains(knobHolders, name)):
		v.Each(func(key string, value yamldoc.Value) {
			if name == "sigma" && slices.Contains(f.variables, key) {
				f.walk(value, path+"."+step(key), name)
			} else {
				f.walk(value, path+"."+step(key), key)
			}
		})
	}
}
