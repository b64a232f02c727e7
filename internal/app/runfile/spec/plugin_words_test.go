package spec_test

import (
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
)

func TestOptionsKeepTheirTypes(t *testing.T) {
	s, err := spec.Parse("run.yaml", []byte(`{initial: 0, observations: [{values: 1, step: 1}],
model: {plugin: [m], options: {depth: 2.0, n: 2, size: 1e6, far: 1.0e3, small: 1e-3, damping: no, country: "no", deep: {list: [On], none: []}}}}`), nil)
	if err != nil {
		t.Fatal(err)
	}
	if o := s.Model.Plugin.Options; o["depth"] != 2.0 || o["n"] != 2 || o["size"] != 1000000 || o["far"] != 1000.0 || o["small"] != 0.001 || o["damping"] != "no" {
		t.Errorf("the options are %#v", o)
	}
	if w := s.Warnings; len(w) != 2 || !strings.Contains(w[0], "options.damping: no reaches the plugin as the text \"no\"; write false") ||
		!strings.Contains(w[1], "options.deep.list[0]") {
		t.Errorf("the warnings are %q", w)
	}
}
