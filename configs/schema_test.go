package configs_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/configs"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

type schema struct {
	Ref                     string `json:"$ref"`
	Description             string
	AnyOf                   []*schema
	Items                   *schema
	Enum                    []any
	Required                []string
	Properties, Definitions map[string]*schema
	AdditionalProperties    json.RawMessage
}

// walker goes through the schema and asks the parser about each place, by way of --set.
type walker struct {
	*testing.T
	root   schema
	places int
}

const (
	base  = "{background: {state: 1}, model: {matrix: a.npy}, observations: [{values: 1, step: 1}]}"
	probe = "zzzzzzzz"
)

// beside holds what the parser needs next to a key before it looks inside it. The
// first entry that ends the key's path applies.
var beside = [][]string{
	{"twin.model", "truth=1"}, {"system.tls", "attach=host:1"}, {"tls", "attach=host:1", "matrix=null"}, {"options", "library=a.so", "matrix=null"},
	{"estimate", "library=a.so", "matrix=null"}, {"output", "command=[a]", "input=a", "matrix=null"},
	{"builtin", "matrix=null"}, {"vertical.correlation", "length=1"}, {"localisation.correlation"}, {"localization.correlation"},
	{"correlation", "sigma=1"}, {"inverse", "sigma=1"}, {"preconditioner", "sigma=1"}, {"vertical", "sigma=1"},
	{"ensemble.localisation"}, {"ensemble.localization"}, {"localisation", "ensemble=[1]"}, {"localization", "ensemble=[1]"},
	{"lon", "lat=1"}, {"variables", "state=null"}, {"variables.a.covariance", "state=1"},
}

// known returns the words that the parser offers in place of the probe.
func known(set ...string) []string {
	_, err := spec.Parse("run.yaml", []byte(base), set)
	if err == nil || !strings.Contains(err.Error(), "unknown") {
		return nil
	}
	_, words, _ := strings.Cut(err.Error(), `"`+probe+`" (known: `)
	return slices.Sorted(strings.FieldsSeq(strings.NewReplacer(",", "", ")", "").Replace(words)))
}

func (w *walker) target(s *schema) *schema {
	return w.root.Definitions[strings.TrimPrefix(s.Ref, "#/definitions/")]
}

func (w *walker) described(s *schema) bool {
	return s.Description != "" || s.Ref != "" && w.described(w.target(s))
}

func (w *walker) forms(s *schema) (forms []*schema) {
	if s.Ref != "" {
		return w.forms(w.target(s))
	} else if s.AnyOf == nil {
		return []*schema{s}
	}
	for _, form := range s.AnyOf {
		forms = append(forms, w.forms(form)...)
	}
	return forms
}

func with(set []string, more ...string) []string { return slices.Concat(set, more) }

func (w *walker) visit(s *schema, path string, set []string) {
	w.places++
	var open *schema
	closed := 0
	for _, form := range w.forms(s) {
		switch {
		case form.Properties != nil:
			if closed++; closed == 1 {
				w.visitMap(form, path, set)
			} else { // a further form is told by the key that it requires
				w.visitMap(form, path, with(set, path+"."+form.Required[0]+"=0.5"))
			}
		case form.AdditionalProperties != nil:
			open = &schema{}
			if err := json.Unmarshal(form.AdditionalProperties, open); err != nil {
				w.Fatal(err)
			}
		case path == "observations":
			w.visit(form.Items, path+".0", set)
		case strings.HasSuffix(path, "hybrid") && strings.Count(path, "hybrid") == 1:
			w.visit(form.Items, path+".0", with(set, path+"=[{weight: 1}]"))
		case form.Enum != nil:
			w.visitWords(form, path, set)
		}
	}
	if closed > 0 {
		return
	}
	if keys := known(with(set, path+"={"+probe+": 1}")...); keys != nil {
		w.Errorf("%s: the parser has the keys %v, and the schema none", path, keys)
	}
	if open != nil {
		w.visit(open, path+".a", set)
	}
}

func (w *walker) visitWords(s *schema, path string, set []string) {
	var want []string
	for _, word := range s.Enum {
		if word != nil {
			want = append(want, word.(string))
		}
	}
	slices.Sort(want)
	// The parser offers no list where there is only one word.
	if got := known(with(set, path+"="+probe)...); len(want) > 1 && !slices.Equal(got, want) {
		w.Errorf("%s: the parser has the values %v, and the schema %v", path, got, want)
	}
}

func (w *walker) visitMap(s *schema, path string, set []string) {
	prefix := strings.TrimPrefix(path+".", ".")
	want := slices.Sorted(maps.Keys(s.Properties))
	if got := known(with(set, prefix+probe+"=1")...); !slices.Equal(got, want) || string(s.AdditionalProperties) != "false" {
		w.Errorf("%s: the parser has only the keys %v, and the schema has %v", path, got, want)
	}
	for key, property := range s.Properties {
		if !w.described(property) {
			w.Errorf("%s%s has no description", prefix, key)
		}
		set := set
		if i := slices.IndexFunc(beside, func(b []string) bool { return strings.HasSuffix("."+prefix+key, "."+b[0]) }); i >= 0 {
			for _, sibling := range beside[i][1:] {
				set = with(set, prefix+sibling)
			}
		}
		if path == "background" && slices.Contains([]string{"lat", "lon", "x", "y", "z"}, key) {
			set = with(set, "background.covariance={sigma: 1, correlation: soar, length: 1}")
		}
		w.visit(property, prefix+key, set)
	}
}

func TestSchemaAndParserKnowTheSameKeys(t *testing.T) {
	w := walker{T: t}
	if err := json.Unmarshal(configs.Schema(), &w.root); err != nil {
		t.Fatal(err)
	}
	w.visit(&w.root, "", nil)
	t.Logf("%d places", w.places)
}

const validate = `
import json, sys, jsonschema, yaml
schema = json.load(open("trustvar.schema.json"))
jsonschema.Draft7Validator.check_schema(schema)
for text, valid in json.load(sys.stdin).items():
    error = jsonschema.exceptions.best_match(jsonschema.Draft7Validator(schema).iter_errors(yaml.safe_load(text)))
    if (error is None) != valid:
        print(error.message if error else "accepted", "in", text)
`

func TestSchemaTellsGoodRunFilesFromBad(t *testing.T) {
	testenv.Slow(t)
	python, root := testenv.Python(t, "jsonschema", "yaml"), testenv.Root(t)
	valid := map[string]bool{
		`{initial: "0", solver: {tolerance: "1e-5", memory: null}, observations: [{values: [1, null]}]}`: true,

		"{initial: 0}": false,
		"{initial: 0, observations: [{valeus: 1}]}":                            false,
		"{initial: 0, observations: [{values: [1, two]}]}":                     false,
		"{initial: 0, observations: [{values: 1, covariance: {inverse: lu}}]}": false,
		"{initial: 0, observations: [{values: 1}], solver: {tolerance: 2}}":    false,
	}
	for _, name := range configs.Names() {
		valid[string(dt.Must(configs.Read(name)))] = true
	}
	for _, path := range dt.Must(filepath.Glob(filepath.Join(root, "examples", "*", "*.yaml"))) {
		valid[string(dt.Must(os.ReadFile(path)))] = true
	}
	before, fence := len(valid), regexp.MustCompile("(?ms)^```yaml.*?\n(.*?)^```")
	for _, path := range append(dt.Must(filepath.Glob(filepath.Join(root, "docs", "*", "*.md"))), filepath.Join(root, "README.md")) {
		for _, block := range fence.FindAllStringSubmatch(string(dt.Must(os.ReadFile(path))), -1) {
			if strings.HasPrefix(block[1], "operator:") { // a fragment of a group
				block[1] = "observations:\n- " + block[1]
			} else if !strings.Contains(block[1], "observations:") {
				block[1] += "observations: [{values: 1}]\n"
			}
			valid[block[1]] = true
		}
	}
	if len(valid) == before {
		t.Error("found no run file in the manual")
	}
	cmd := exec.Command(python, "-c", validate)
	cmd.Stdin = bytes.NewReader(dt.Must(json.Marshal(valid)))
	if output, err := cmd.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("%v\n%s", err, output)
	}
}
