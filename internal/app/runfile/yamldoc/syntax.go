package yamldoc

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// jsonEscape finds the two escapes of JSON that yaml.v3 refuses, \/ and a
// surrogate pair, and steps over \\.
var jsonEscape = regexp.MustCompile(`\\\\|\\/|\\u[dD][89abAB]..\\u[dD][c-fC-F]..`)

func unescapeJSON(text []byte) []byte {
	if !json.Valid(text) {
		return text
	}
	return jsonEscape.ReplaceAllFunc(text, func(escape []byte) []byte {
		var s string
		if json.Unmarshal(slices.Concat([]byte(`"`), escape, []byte(`"`)), &s) != nil || s == `\` {
			return escape
		}
		return []byte(s)
	})
}

var linePrefix = regexp.MustCompile(`^line (\d+): `)

// hazards are what editors and pasting leave in a file, and what yaml.v3 then says.
var hazards = []struct {
	symptom, cause *regexp.Regexp
	advice         string
}{
	{regexp.MustCompile(`start any token|tab character`), regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "is indented with a tab, where YAML needs spaces"},
	{regexp.MustCompile(`start any token`), regexp.MustCompile("(?m)^```"), "is a Markdown fence, which should be removed"},
	{regexp.MustCompile(`not allowed|expected`), regexp.MustCompile(`(?m)(^ *|[:-])\x{A0}`), "has a no-break space, where YAML needs a plain one"},
}

// misaligned is what yaml.v3 says of a line that is indented too far, or not far enough.
var misaligned = regexp.MustCompile(`mapping values are not allowed|did not find expected (key|'-' indicator)`)

// syntaxError moves the line number, which yaml.v3 gives only as text, to where
// every other message has it, and adds the likely cause.
func syntaxError(source Place, text []byte, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if m := linePrefix.FindStringSubmatch(message); m != nil {
		source.line, _ = strconv.Atoi(m[1])
		message = message[len(m[0]):]
	}
	advice := ""
	for _, h := range hazards {
		if at := h.cause.FindIndex(text); at != nil && h.symptom.MatchString(message) {
			advice += fmt.Sprintf("; line %d %s", 1+bytes.Count(text[:at[0]], []byte("\n")), h.advice)
		}
	}
	if advice == "" && misaligned.MatchString(message) {
		advice = `; check that keys which belong together start in the same column, each on its own line, and that each item of a list begins with "- "`
	}
	return source.Errorf("not valid YAML: %s%s", message, advice)
}
