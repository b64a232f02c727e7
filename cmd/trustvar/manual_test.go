//go:build unix

package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// fence matches a fenced block, and captures its language, any file name after that, and its content.
var fence = regexp.MustCompile("(?ms)^```(\\w*) *(\\S*)\n(.*?)^```")

func forEachPage(t *testing.T, fn func(t *testing.T, path, text string)) {
	root := testenv.Root(t)
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md"} {
		for _, page := range testkit.Must(fs.Glob(os.DirFS(root), pattern)) {
			path := filepath.Join(root, page)
			t.Run(strings.ReplaceAll(page, "/", "_"), func(t *testing.T) { fn(t, path, string(testkit.Must(os.ReadFile(path)))) })
		}
	}
}

func TestTheManualsRunFilesAreValid(t *testing.T) {
	forEachPage(t, func(t *testing.T, path, text string) {
		for _, block := range fence.FindAllStringSubmatch(text, -1) {
			runFile := block[3]
			if !strings.Contains(runFile, "observations:") { // a fragment about the model
				runFile += "initial: 0\nobservations: [{values: 1, step: 1}]\n"
			}
			if _, err := spec.Parse(path, []byte(runFile), nil); block[1] == "yaml" && err != nil {
				t.Errorf("%v in\n%s", err, runFile)
			}
		}
	})
}

func TestTheManualHidesNoCommandAndBreaksNoLink(t *testing.T) {
	indented, link := regexp.MustCompile(`(?m)^    (trustvar|go) [^\[A-Z]*$`), regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading := regexp.MustCompile(`(?m)^#+ (.*)`)
	forEachPage(t, func(t *testing.T, path, text string) {
		prose := fence.ReplaceAllString(text, "")
		if command := indented.FindString(prose); command != "" {
			t.Errorf("%q is not in a fenced block, so no test runs it", command)
		}
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			content, err := os.ReadFile(target)
			found := match[2] == ""
			for _, h := range heading.FindAllSubmatch(content, -1) {
				found = found || strings.NewReplacer(" ", "-", "`", "", ",", "", ":", "").Replace(strings.ToLower(string(h[1]))) == match[2]
			}
			if errors.Is(err, fs.ErrNotExist) || !found {
				t.Errorf("%s leads nowhere", match[0])
			}
		}
	})
}

func TestTheContentsListEveryPage(t *testing.T) {
	docs := filepath.Join(testenv.Root(t), "docs")
	contents := string(testkit.Must(os.ReadFile(filepath.Join(docs, "README.md"))))
	forEachPage(t, func(t *testing.T, path, _ string) {
		page := filepath.ToSlash(testkit.Must(filepath.Rel(docs, path)))
		if filepath.Base(page) != "README.md" && !strings.Contains(contents, "]("+page+")") {
			t.Errorf("docs/README.md does not list %s", page)
		}
	})
}
