//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// TestTheManualsExamplesRun follows each page from top to bottom, as a reader does.
// The label of a fenced block says what is done with it:
//
//	LANGUAGE FILE  is written to that file
//	sh             is run
//	python         is run as the next cell of the page's notebook, on the pages that have one,
//	               and must print what its "# prints" comments say
//	text           quotes what the last sh or python block printed: see missingLine
//	console        is what a test cannot run: an installation, the tests, or another machine
//
// The tutorial and the recipes start in an empty folder, and other pages in a copy of the checkout.
func TestTheManualsExamplesRun(t *testing.T) {
	testenv.Slow(t)
	forEachPage(t, func(t *testing.T, path, text string) {
		page := filepath.ToSlash(testkit.Must(filepath.Rel(testenv.Root(t), path)))
		lesson := strings.HasPrefix(page, "docs/tutorial/") || strings.HasPrefix(page, "docs/recipes/")
		hasNotebook := lesson || page == "README.md" || page == "docs/reference/python.md"
		if !hasNotebook && !strings.Contains(text, "```sh\n") {
			return
		}
		t.Parallel()
		r := &reader{t: t, text: text, lesson: lesson, dir: t.TempDir(), bin: t.TempDir()}
		if !lesson {
			copyCheckout(t, r.dir)
		}
		r.env = append(os.Environ(), "PATH="+r.bin+string(os.PathListSeparator)+os.Getenv("PATH"), "GOBIN="+t.TempDir(), "TRUSTVAR=")
		for _, block := range fence.FindAllStringSubmatch(text, -1) {
			switch language, name, content := block[1], block[2], block[3]; {
			case name != "":
				r.require(content)
				testkit.Must(0, os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o666))
			case language == "sh":
				r.runScript(content)
			case language == "python" && hasNotebook:
				r.runCell(content)
			case language == "text" && r.hasRun:
				r.expect(content)
			}
		}
	})
}

// A reader follows one page.
type reader struct {
	t      *testing.T
	text   string
	lesson bool // the page is in the tutorial or the recipes

	dir string   // where the examples run
	bin string   // the first folder on the PATH, which holds the python3 that has the modules
	env []string // of every example

	modules  []string // that python3 is known to import
	notebook func(cell string) (printed, traceback string)

	hasRun  bool
	printed string // by the last example
}

func (r *reader) runScript(script string) {
	r.require(script)
	cmd := exec.Command("sh", "-e", "-c", script)
	cmd.Dir, cmd.Env = r.dir, r.env
	output, err := cmd.CombinedOutput()
	if err != nil {
		r.t.Fatalf("%v from\n%s\n%s", err, script, output)
	}
	r.hasRun, r.printed = true, string(output)
	if r.lesson && strings.Contains(r.printed, "warning:") && !strings.Contains(r.text, "warning:") {
		r.t.Errorf("the page does not prepare its reader for the warning from\n%s\n%s", script, output)
	}
}

var printsComment = regexp.MustCompile(`# prints (.*)`)

func (r *reader) runCell(cell string) {
	r.require(cell)
	if r.notebook == nil {
		r.startNotebook()
	}
	printed, traceback := r.notebook(cell)
	if traceback != "" {
		r.t.Fatalf("%s\nfrom\n%s\nwhich printed\n%s", traceback, cell, printed)
	}
	r.hasRun, r.printed = true, printed
	for _, comment := range printsComment.FindAllStringSubmatch(cell, -1) {
		r.expect(comment[1])
	}
}

func (r *reader) expect(quoted string) {
	if line := missingLine(quoted, r.printed); line != "" {
		r.t.Errorf("the page quotes\n%s\nbut the example printed\n%s", line, r.printed)
	}
}

// kernel runs each line of its input, a string in JSON, as a cell. A warning is an error.
const kernel = `
import contextlib, io, json, sys, traceback, warnings
warnings.simplefilter("error", UserWarning)
names = {"__name__": "__main__"}
for line in sys.stdin:
    failure = ""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            exec(json.loads(line), names)
        except Exception:
            failure = traceback.format_exc()
    print(json.dumps([printed.getvalue(), failure]), flush=True)
`

func (r *reader) startNotebook() {
	r.requireModules(nil)
	if usesExtra.MatchString(r.text) {
		r.requireModules([]string{"pandas", "scipy", "xarray"})
	}
	folder := filepath.Join(testenv.Root(r.t), "plugins", "python")
	for _, path := range slices.Concat(testkit.Must(filepath.Glob(folder+"/trustvar/*.py")), testkit.Must(filepath.Glob(folder+"/trustvar/*/*.py"))) {
		testkit.Must(os.Stat(path)) // the test cache sees only the files that the test itself looks at
	}
	var stderr bytes.Buffer
	cmd := exec.Command(filepath.Join(r.bin, "python3"), "-B", "-c", kernel)
	cmd.Dir, cmd.Env, cmd.Stderr = r.dir, append(slices.Clip(r.env), "PYTHONPATH="+folder), &stderr
	cells, replies := testkit.Must(cmd.StdinPipe()), json.NewDecoder(testkit.Must(cmd.StdoutPipe()))
	testkit.Must(0, cmd.Start())
	r.t.Cleanup(func() {
		if err := errors.Join(cells.Close(), cmd.Wait()); err != nil {
			r.t.Errorf("Python ended with %v\n%s", err, &stderr)
		}
	})
	r.notebook = func(cell string) (string, string) {
		var reply [2]string
		if err := errors.Join(json.NewEncoder(cells).Encode(cell), replies.Decode(&reply)); err != nil {
			r.t.Fatalf("Python gave no reply to\n%s\n%v", cell, err)
		}
		return reply[0], reply[1]
	}
}

// copyCheckout copies the source into dir, where the commands can leave their results.
func copyCheckout(t *testing.T, dir string) {
	root := testenv.Root(t)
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
}
