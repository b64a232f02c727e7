package main

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/testkit"
)

func TestEveryCommandHasExamples(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("the help of %q shows no use of it", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(rootCommand())
}

func TestVersionAndCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"--version":           `^trustvar version \S+ \(go1\.`,
		"completion bash":     `complete .* trustvar`,
		"__complete init sta": `(?m)^stations`,
		"__complete run x":    `(?m)^yaml$`,
		"__complete run --ou": `(?m)^--output`,
	} {
		if got := testkit.Must(exec.Command("trustvar", strings.Fields(args)...).Output()); !regexp.MustCompile(want).Match(got) {
			t.Errorf("trustvar %s printed %.200q", args, got)
		}
	}
}
