package trustvar

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/tuning"
)

// Tuned is what came of tuning a run file.
type Tuned struct {
	// Converged is unset if Values are only the best that were found.
	Converged bool

	// Values maps the keys that were tuned, spelt as for Options.Set, to their values.
	Values map[string]float64

	// RunFile is the path of tuned.yaml, which [Run] takes as it is.
	RunFile string

	Warnings []string

	// JSON is the content of result.json, which has the standard errors and the scores.
	JSON []byte
}

// Tune is "trustvar tune". It finds the values of greatest likelihood for the keys in vary, or
// else for every scalar sigma and length of the run file at path. For RUN.yaml the output
// folder is by default RUN-tuned. It keeps no checkpoint, and so ignores Options.Resume.
func Tune(ctx context.Context, path string, o Options, vary ...string) (*Tuned, error) {
	display, t := progress.New(cmp.Or(o.Progress, io.Discard)), &Tuned{}
	r, err := tuning.Job{
		Path: path, Vary: vary, Dir: o.Output, Progress: display,
		Options: runfile.Options{Set: o.Set, Builtin: serveCommand, PluginOutput: display},
		Warn: func(warnings ...string) {
			for _, warning := range warnings {
				fmt.Fprintln(display, "warning:", warning)
			}
			t.Warnings = append(t.Warnings, warnings...)
		},
	}.Do(ctx)
	if err != nil {
		return nil, err
	}
	var document bytes.Buffer
	err = r.WriteJSON(&document)
	t.Converged, t.Values, t.RunFile, t.JSON = r.Converged, r.Tuned, r.RunFile(), document.Bytes()
	return t, err
}
