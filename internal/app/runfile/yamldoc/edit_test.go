package yamldoc_test

import (
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

func TestEdit(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		set  []string
		want string
	}{
		"in place": {
			"# top\n\né: {a: 2, b: 2}    # why\nl:\n  - name: x\n    c: 2   # two\n", []string{`"é".a=10.5`, `"é".b=3`, "l.x.c=4e-05"},
			"# top\n\né: {a: 10.5, b: 3}    # why\nl:\n  - name: x\n    c: 4e-05   # two\n",
		},
		"a new key":  {"a:   1 # one", []string{`f="/a b"`}, "a:   1 # one\nf: \"/a b\"\n"},
		"an alias":   {"a: &x {s: 1} # one\nb: *x # two\n", []string{"b.s=2"}, "a: {s: 1} # one\nb: {s: 2} # two\n"},
		"an anchor":  {"a: &x {s: 1}\n# two\nb:\n  <<: *x\n  t: 3\n", []string{"a.s=2"}, "a: {s: 2}\n# two\nb:\n  t: 3\n  s: 1\n"},
		"a new map":  {"# top\na:\n  s: '1' # one\n", []string{"a.t.u=data"}, "# top\na:\n  s: \"1\" # one\n  t:\n    u: /data\n"},
		"JSON":       {`{"a": {"s": 1}}`, []string{"a.s=2"}, `{"a": {"s": 2}}`},
		"JSON grows": {`{"a": 1}`, []string{"b=2"}, "{a: 1, b: 2}\n"},
	} {
		got, err := yamldoc.Edit("run.yaml", []byte(c.text), c.set, strings.NewReplacer("data", "/data").Replace)
		if err != nil || string(got) != c.want {
			t.Errorf("%s: %v, got\n%s\nwant\n%s", name, err, got, c.want)
		}
	}
}
