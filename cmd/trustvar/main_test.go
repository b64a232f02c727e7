package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"trustvar": main, "test-model": serveTestModel, "test-covariance": serveTestCovariance,
		"test-decay": serveDecay, "test-forced": serveForced,
	})
}

func TestScripts(t *testing.T) {
	root := testenv.Root(t)
	testscript.Run(t, testscript.Params{
		Dir: "testdata", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "field": field},
	})
}

// exits CODE ARGS... runs trustvar, and checks its exit code and that it leaves
// no process behind.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec("trustvar", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("the exit code is %d, not %s", code, args[0])
	}
	if left := processesIn(ts.MkAbs(".")); left != nil {
		ts.Fatalf("left running: %v", left)
	}
}

// processesIn lists the processes that work in dir, on systems that have /proc.
func processesIn(dir string) (found []string) {
	links, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range links {
		if cwd, err := os.Readlink(link); err == nil && strings.HasPrefix(cwd+"/", dir+"/") {
			found = append(found, filepath.Dir(link))
		}
	}
	return found
}

// field FILE a.0.b TEXT checks a value in a JSON file; field FILE a.0.b LOW HIGH
// checks a number.
func field(ts *testscript.TestScript, _ bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &value))
	for key := range strings.SplitSeq(args[1], ".") {
		if i, err := strconv.Atoi(key); err == nil {
			value = value.([]any)[i]
		} else {
			value = value.(map[string]any)[key]
		}
	}
	text, err := json.Marshal(value)
	ts.Check(err)
	if len(args) == 3 {
		if strings.Trim(string(text), `"`) != args[2] {
			ts.Fatalf("%s is %s, not %s", args[1], text, args[2])
		}
		return
	}
	var limits [2]float64
	ts.Check(json.Unmarshal([]byte("["+args[2]+","+args[3]+"]"), &limits))
	if number, ok := value.(float64); !ok || number < limits[0] || number > limits[1] {
		ts.Fatalf("%s is %s, outside %v", args[1], text, limits)
	}
}
