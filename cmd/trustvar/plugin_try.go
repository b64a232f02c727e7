package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// tryFlags are the flags of `plugin test`.
type tryFlags struct {
	size, outputs, steps int
	options, set         []string
	covariance           bool
}

func pluginTryCommand() *cobra.Command {
	var f tryFlags
	cmd := &cobra.Command{
		Use:   "test [flags] [--] COMMAND... | LIBRARY | NAME | RUN.yaml",
		Short: "Test a plugin's protocol, adjoint, tangent and determinism",
		Long: `Start a plugin and test it near a state of ones. A map gets an adjoint, a tangent and
a determinism test; if it returns as many values as it takes, also over a short window.
A covariance is tested for symmetry, definiteness and determinism.

Name a command, a shared library or a bundled model; put -- before a command that has
flags of its own. Or name a run file, to test all its plugins at its own start.

The exit code is 0 if all is well, 2 for bad input, and 3 if a plugin fails.`,
		Example: `  trustvar plugin test --size 40 --option dt=0.01 ./model.so
  trustvar plugin test --size 40 -- python3 -u model.py
  trustvar plugin test run.yaml`,
		Args: cobra.MatchAll(func(cmd *cobra.Command, args []string) error { return arguments(1, len(args))(cmd, args) }, f.validate),
		RunE: func(cmd *cobra.Command, args []string) error {
			if isRunFile(args) {
				return f.tryRunFile(cmd, args[0])
			}
			return f.tryCommand(cmd, args)
		},
	}
	cmd.Flags().IntVar(&f.size, "size", 0, "give the plugin a state of `N` values (default: the plugin's own size)")
	cmd.Flags().IntVar(&f.outputs, "outputs", 0, "expect `M` values back (default: as many as the plugin says)")
	cmd.Flags().IntVar(&f.steps, "steps", 4, "test a model over a window of `K` steps too; 0 for a map that is no model")
	cmd.Flags().StringArrayVar(&f.options, "option", nil, "give the plugin an option, as `name=value` with the value in YAML; may be repeated")
	cmd.Flags().BoolVar(&f.covariance, "covariance", false, "test a plugin that has only apply as a covariance, not as a map")
	addSetFlag(cmd, &f.set)
	return cmd
}

func isRunFile(args []string) bool {
	return len(args) == 1 && slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(args[0])))
}

func (f *tryFlags) validate(cmd *cobra.Command, args []string) error {
	given := cmd.Flags().Changed
	switch {
	case isRunFile(args) && slices.ContainsFunc([]string{"size", "outputs", "steps", "option", "covariance"}, given):
		return errors.New("a run file has its own sizes, steps and options; change them with --set")
	case !isRunFile(args) && given("set"):
		return errors.New("--set changes a run file; give a plugin its options with --option")
	case given("size") && (f.size < 1 || f.size > spec.MaxLength):
		return fmt.Errorf("--size must be from 1 to %d", spec.MaxLength)
	case given("outputs") && (f.outputs < 1 || f.outputs > spec.MaxLength):
		return fmt.Errorf("--outputs must be from 1 to %d", spec.MaxLength)
	case f.steps < 0 || f.steps > spec.MaxStep:
		return fmt.Errorf("--steps must be from 0 to %d", spec.MaxStep)
	}
	return nil
}

// tryRunFile is `check` without the parts that trustvar itself provides.
func (f *tryFlags) tryRunFile(cmd *cobra.Command, path string) error {
	run, err := load(cmd, path, f.set, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	defer unload(cmd, run)
	parts := run.PluginParts()
	if parts == nil {
		return fmt.Errorf("%s names no plugin; `trustvar check` tests the rest of a run file", path)
	}
	return check(cmd, run, parts)
}

var libraryName = regexp.MustCompile(`\.(so(\.\d+)*|dylib|dll)$`)

func (f *tryFlags) tryCommand(cmd *cobra.Command, command []string) error {
	options, err := parseOptions(f.options)
	if err != nil {
		return err
	}
	if len(command) == 1 && (runner.IsBundled(command[0]) || libraryName.MatchString(command[0])) {
		command = serveCommand(command[0])
	}
	ctx, w := cmd.Context(), cmd.OutOrStdout()
	client, err := plugins.Start(ctx, plugins.Config{
		Command: command, Options: options, Inputs: f.size, Outputs: f.outputs, Output: cmd.ErrOrStderr(),
	})
	if errors.Is(err, plugins.ErrConfig) && f.size == 0 {
		return fmt.Errorf("%w\nif it needs to be told the size of the state, give --size N", err)
	} else if err != nil {
		return err
	}
	defer client.Close() //nolint:errcheck // the tests are over

	covariance, err := client.Symmetric()
	if m, notMap := client.Map(); notMap == nil && !f.covariance {
		if err == nil {
			warn(cmd, "a plugin with only apply is tested as a map; if it is a covariance, give --covariance")
		}
		return conclude(cmd, f.tryMap(cmd, m))
	}
	if err != nil {
		return err
	}
	n, _ := covariance.Dims()
	fmt.Fprintln(w, "covariance")
	printVerdict(w, "protocol", "ok", fmt.Sprintf("serves a symmetric operator of order %d", n))
	return conclude(cmd, checkCovariance(ctx, w, covariance))
}

func (f *tryFlags) tryMap(cmd *cobra.Command, m operators.Map) []error {
	ctx, w := cmd.Context(), cmd.OutOrStdout()
	outputs, inputs := m.Dims()
	x := slices.Repeat([]float64{1}, inputs)
	fmt.Fprintln(w, "map")
	printVerdict(w, "protocol", "ok", fmt.Sprintf("takes %d values and returns %d", inputs, outputs))
	if failures := checkPart(ctx, w, experiment.Part{Operator: m}, x, bounds.Box{}); failures != nil {
		if _, undefined := errors.AsType[*verify.UndefinedError](failures[0]); undefined {
			failures[0] = fmt.Errorf("%w, which here is all ones; name a run file to test at another", failures[0])
		}
		return failures
	}

	// Nothing says that a square map is a model, unless the user has asked for steps.
	guessed := !cmd.Flags().Changed("steps")
	if f.steps == 0 || guessed && outputs != inputs {
		return nil
	}
	name := fmt.Sprintf("as a model, to step %d", f.steps)
	fmt.Fprintln(w, name)
	stepping, err := verify.Window(ctx, m, x, f.steps)
	if _, undefined := errors.AsType[*verify.UndefinedError](err); undefined && guessed {
		printVerdict(w, "stepping", "skipped", "the state does not stay finite")
		return nil
	}
	if failures := printTests(w, err, stepping); failures != nil {
		return blame(name, failures)
	}
	window, err := operators.Trajectory(m, slices.Compact([]int{0, f.steps / 2, f.steps}))
	if err != nil {
		return []error{err}
	}
	return blame(name, checkPart(ctx, w, experiment.Part{Operator: window}, x, bounds.Box{}))
}

// parseOptions reads each value as a run file's options would be read.
func parseOptions(assignments []string) (map[string]any, error) {
	options := map[string]any{}
	for _, assignment := range assignments {
		name, text, _ := strings.Cut(assignment, "=")
		if name == "" || strings.TrimSpace(text) == "" {
			return nil, fmt.Errorf("--option %q is not of the form name=value", assignment)
		}
		doc, err := yamldoc.Parse("--option "+name, []byte("value: "+text))
		if err != nil {
			return nil, err
		}
		if value := doc.Root().Get("value"); value.Given() {
			options[name] = value.Any()
		}
		if err := doc.Err(); err != nil {
			return nil, err
		}
	}
	return options, nil
}
