//go:build unix

package main

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// The manual's fenced blocks are tested by their labels. One with a file name after
// its language is written to that file, "sh" is run, and "yaml" must be valid.
// "console" is for what a test cannot run: the tests themselves, or another machine.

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

func TestTheManualsCommandsRun(t *testing.T) {
	testenv.Slow(t)
	forEachPage(t, func(t *testing.T, _, text string) {
		if !strings.Contains(text, "```sh\n") {
			return
		}
		t.Parallel()
		dir := copyOfCheckout(t)
		for _, block := range fence.FindAllStringSubmatch(text, -1) {
			switch language, name, content := block[1], block[2], block[3]; {
			case name != "":
				if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
					t.Fatal(err)
				}
			case language == "sh":
				t.Run("", func(t *testing.T) { runBlock(t, dir, content, strings.Contains(text, "```python model.py")) })
			}
		}
	})
}

func runBlock(t *testing.T, dir, script string, python bool) {
	path := os.Getenv("PATH")
	if python || strings.Contains(script, "python") {
		bin := t.TempDir()
		if err := os.Symlink(testenv.Python(t, "numpy", "grpc", "google.protobuf"), filepath.Join(bin, "python3")); err != nil {
			t.Fatal(err)
		}
		path = bin + string(os.PathListSeparator) + path
	}
	for word, need := range map[string]func(){
		"stations": func() { testenv.NCARG(t, "95031812_sao.cdf") },
		"fortran":  func() { testenv.Program(t, "gfortran"); testenv.Program(t, "make") },
		"openssl":  func() { testenv.Program(t, "openssl") },
	} {
		if strings.Contains(script, word) {
			need()
		}
	}
	cmd := exec.Command("sh", "-e", "-c", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+path, "GOBIN="+t.TempDir())
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v from\n%s\n%s", err, script, output)
	}
}

// copyOfCheckout returns a folder where the commands can leave their results.
func copyOfCheckout(t *testing.T) string {
	root, dir := testenv.Root(t), t.TempDir()
	var err error
	for _, entry := range testkit.Must(os.ReadDir(root)) {
		from, to := filepath.Join(root, entry.Name()), filepath.Join(dir, entry.Name())
		switch name := entry.Name(); {
		case name == "go.mod" || name == "go.sum":
			err = errors.Join(err, os.WriteFile(to, testkit.Must(os.ReadFile(from)), 0o666))
		case entry.IsDir() && testkit.Must(filepath.Glob(filepath.Join(from, "*.go"))) != nil, name == "cmd", name == "internal":
			err = errors.Join(err, os.CopyFS(to, os.DirFS(from)))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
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
