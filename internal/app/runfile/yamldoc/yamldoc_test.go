package yamldoc_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// asJSON returns the document after the assignments, or the error, as text.
func asJSON(text string, set ...string) string {
	doc, err := yamldoc.Parse("f.yaml", []byte(text))
	for i := 0; err == nil && i < len(set); i++ {
		err = doc.Set(set[i])
	}
	if err != nil {
		return err.Error()
	}
	out, _ := json.Marshal(doc.Root().Any())
	if doc.Err() != nil {
		return doc.Err().Error()
	}
	return string(out)
}

func bomb() string {
	var text strings.Builder
	text.WriteString("a0: &a0 [x]\n")
	for i := 1; i < 30; i++ {
		fmt.Fprintf(&text, "a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	return text.String()
}

func TestParse(t *testing.T) {
	testenv.Slow(t)
	for name, c := range map[string]struct{ text, want string }{
		"scalars":          {"[010, 1e-5, '1e-5', true, y, null, 2020-01-01]", `[10,0.00001,"1e-5",true,"y",null,"2020-01-01"]`},
		"JSON":             {"{\n\t\"a\":[1,2.5E0],\n\t\"b\":{\"c\":\"d\\/e\"}\n}", `{"a":[1,2.5],"b":{"c":"d/e"}}`},
		"JSON escapes":     {`["\ud83c\udf00", "\\/"]`, `["🌀","\\/"]`},
		"alias":            {"a: &x [1]\nb: *x", `{"a":[1],"b":[1]}`},
		"own key wins":     {"a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}", `"b":{"p":1,"q":3}`},
		"first merge wins": {"<<: [{p: 1}, {p: 2, q: 2}]", `{"p":1,"q":2}`},
		"stray markers":    {"---\na: 1\n---\n# the end\n", `{"a":1}`},

		"empty":           {"# nothing\n", "f.yaml: there is nothing in it"},
		"second document": {"a: 1\n---\na: 2", "f.yaml:2:1: a second YAML document"},
		"duplicate":       {"a:\n  b: 1\n  b: 2", "f.yaml:3:3: a.b: duplicate key, first given on line 2"},
		"syntax":          {"a: 1\nb: c: d", "f.yaml:2: not valid YAML"},
		"tab":             {"a:\n\tb: 1", "line 2 is indented with a tab"},
		"fence":           {"```yaml\na: 1\n```", "line 1 is a Markdown fence"},
		"no-break space":  {"a:\u00a01\nb: 2", "line 1 has a no-break space"},
		"no dash":         {"a:\n  b: 1\n    c: 2", `each item of a list begins with "- "`},
		"too far left":    {"a:\n  - b: 1\n  c: 2", "start in the same column"},
		"out of line":     {"a:\n    b: 1\n  c: 2", "start in the same column"},
		"unknown anchor":  {"a: *b", "unknown anchor 'b'"},
		"cycle":           {"a: &x [*x]", "the anchor &x contains itself"},
		"merge cycle":     {"a: &x {<<: *x}", "the anchor &x contains itself"},
		"merged scalar":   {"<<: 1", "f.yaml:1:5: << merges only a map"},
		"list as key":     {"[a]: 1", "f.yaml:1:1: a key must be a plain name"},
		"tag":             {"a: !include b", "f.yaml:1:4: a: the tag !include is not supported"},
		"alias bomb":      {bomb(), "aliases repeat more than"},
		"deep":            {strings.Repeat("[", 500) + strings.Repeat("]", 500), "nested more than 100 deep"},
	} {
		if got := asJSON(c.text); !strings.Contains(got, c.want) {
			t.Errorf("%s:\n got %.200s\nwant %s", name, got, c.want)
		}
	}
}

func TestSet(t *testing.T) {
	const groups = "g: [{name: north, v: 1}, {name: south, v: 2}]"
	for _, c := range []struct{ text, set, want string }{
		{"a: 1", "a=2", `{"a":2}`},
		{"a: 1", "b.c.d=[1, {e: f=g}]", `{"a":1,"b":{"c":{"d":[1,{"e":"f=g"}]}}}`},
		{"g: [{name: pm2.5, v: 1}]", `g."pm2.5".v=5`, `"v":5`},
		{"a: 1", `b["T [K]"]."x=y" = 2`, `"b":{"T [K]":{"x=y":2}}`},
		{"a: 1", `"a=2`, "expected key.path=value"},
		{"a: word", "a.b=1", `{"a":{"b":1}}`},
		{"a:", "a.b=1", `{"a":{"b":1}}`},
		{groups, "g.1.v=5", `"v":1},{"name":"south","v":5}`},
		{groups, "g[1].v=5", `"v":1},{"name":"south","v":5}`},
		{groups, "g.south.v=5", `"v":1},{"name":"south","v":5}`},
		{"a: &x {p: {q: 1}}\nb: *x", "a.p.q=2", `{"a":{"p":{"q":2}},"b":{"p":{"q":1}}}`},
		{"a: &x {p: {q: 1}}\nb: {<<: *x}", "b.p.q=2", `{"a":{"p":{"q":1}},"b":{"p":{"q":2}}}`},

		{groups, "g.2.v=5", `--set g.2.v=5: g: the list has no item "2"; give an index below 2`},
		{groups, "g.suoth.v=5", `did you mean "south"?`},
		{"a: 1", "a", `--set "a": expected key.path=value`},
		{"a: 1", "a=", "expected key.path=value"},
		{"a: 1", "a..b=1", "expected key.path=value"},
		{"a: 1", "", `--set "": expected key.path=value`},
		{"a: 1", "a=[1", "--set a=[1: a: not valid YAML"},
	} {
		if got := asJSON(c.text, c.set); !strings.Contains(got, c.want) {
			t.Errorf("%s with %s:\n got %s\nwant %s", c.text, c.set, got, c.want)
		}
	}
}

func TestConversions(t *testing.T) {
	type value = yamldoc.Value
	float := func(v value) any { return v.Float() }
	missing := func(v value) any { return v.FloatOrMissing() }
	count := func(v value) any { return v.Int(1, 1000) }
	boolean := func(v value) any { return v.Bool() }
	keys := func(v value) any { v.Keys("sigma", "length"); return "known" }
	for _, c := range []struct {
		text    string
		convert func(value) any
		want    string
	}{
		{`"1e-5"`, float, "1e-05"},
		{"+.5", float, "0.5"},
		{"1_000", float, "1000"},
		{"1.5D+03", float, "1500"},
		{"null", float, "0"},
		{"", float, "f.yaml:1:3: a: expected a finite number, found nothing"},
		{"0,5", float, `f.yaml:1:4: a: expected a finite number, found "0,5"`},
		{"1e999", float, `f.yaml:1:4: a: expected a finite number, found "1e999"`},
		{".nan", float, `f.yaml:1:4: a: expected a finite number, found ".nan"`},
		{"[1]", float, "f.yaml:1:4: a: expected a finite number, found a list"},
		{".nan", missing, "NaN"},
		{"NaN", missing, "NaN"},
		{"~", missing, "NaN"},
		{"1e3", count, "1000"},
		{"1.5", count, `f.yaml:1:4: a: expected a whole number from 1 to 1000, found "1.5"`},
		{"Yes", boolean, "true"},
		{`"false"`, boolean, "false"},
		{"2", boolean, `f.yaml:1:4: a: expected true or false, found "2"`},
		{"{sigma: 1}", keys, "known"},
		{"{sigam: 1}", keys, `f.yaml:1:5: a: unknown key "sigam"; did you mean "sigma"? (known: sigma, length)`},
		{"{sigma: 0,5}", keys, `f.yaml:1:14: a: unknown key "5"; a comma ends a value, so write decimals with a point`},
		{"{sigma:1}", keys, `f.yaml:1:5: a: unknown key "sigma:1"; put a space after the colon`},
		{"3", keys, `f.yaml:1:4: a: expected a map with the keys sigma, length, found "3"`},
	} {
		doc, err := yamldoc.Parse("f.yaml", []byte("a: "+c.text))
		if err != nil {
			t.Fatal(err)
		}
		got := c.convert(doc.Root().Get("a"))
		if doc.Err() != nil {
			got = doc.Err()
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s:\n got %v\nwant %s", c.text, got, c.want)
		}
	}
}

func FuzzSet(f *testing.F) {
	for _, seed := range []string{"a=2", "g[1].v=[1, {e: f=g}]", "g.north.v.w=null", `b."c.d"["e"]=&x [*x]`, "g.9=", "a..b=1", `"=`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, assignment string) {
		doc, err := yamldoc.Parse("f.yaml", []byte("{a: &x {p: 1}, b: *x, g: [{name: north, v: 1}, 2]}"))
		if err != nil {
			t.Fatal(err)
		}
		if err := doc.Set(assignment); err != nil && !strings.HasPrefix(err.Error(), "--set") {
			t.Errorf("the error has no place: %v", err)
		}
		changed := func(key string) bool { return fmt.Sprint(doc.Root().Get(key).Any()) != "map[p:1]" }
		if changed("a") && changed("b") {
			t.Error("one assignment changed both users of an anchor")
		}
	})
}
