package tuning

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/message"
)

// version is that of result.json. Adding a field keeps it.
const version = 1

var fileNames = []string{"tuned.yaml", "result.json"}

// Result is result.json. A number that is not finite, or not known, is null.
type Result struct {
	Version        int                 `json:"version"`
	Converged      bool                `json:"converged"`
	Tuned          map[string]float64  `json:"tuned"`
	StandardErrors map[string]*float64 `json:"standard_errors"`
	Initial        map[string]float64  `json:"initial"`
	Undetermined   [][]string          `json:"undetermined"`
	Before         score               `json:"before"`
	After          score               `json:"after"`
	Approximate    bool                `json:"approximate"`
	Rounds         int                 `json:"rounds"`
	Seconds        float64             `json:"seconds"`
	Warnings       []string            `json:"warnings"`
	Files          []string            `json:"files"`

	keys []string
	dir  string
}

type score struct {
	Cost         float64      `json:"negative_log_likelihood"`
	Used         int          `json:"used"`
	Observations []groupScore `json:"observations"`
}

type groupScore struct {
	Name        string   `json:"name"`
	Used        int      `json:"used"`
	Withheld    int      `json:"withheld"`
	WithheldRMS *float64 `json:"withheld_rms"`
	LeaveOneOut *float64 `json:"leave_one_out_rms"`
}

func newScore(t trial) score {
	out := score{Cost: t.cost, Used: t.tuned.Used}
	for _, g := range t.survey.Groups {
		out.Observations = append(out.Observations, groupScore{g.Name, g.Used, g.Withheld.Count, output.OrNull(g.Withheld.Root()), output.OrNull(g.LeaveOneOut.Root())})
	}
	return out
}

func newResult(s *search, dir string, elapsed time.Duration) *Result {
	r := &Result{
		Version: version, Converged: s.ending == settled && s.after.tuned.Converged, Approximate: s.after.tuned.Approximate, Rounds: s.rounds,
		Tuned: map[string]float64{}, Initial: map[string]float64{}, StandardErrors: map[string]*float64{}, Undetermined: [][]string{},
		Before: newScore(s.before), After: newScore(s.after),
		Seconds: elapsed.Seconds(), Warnings: append([]string{}, s.Given.Warnings...), Files: fileNames, dir: dir,
	}
	for k, knob := range s.Knobs {
		r.keys = append(r.keys, knob.Key)
		r.Tuned[knob.Key], r.Initial[knob.Key], r.StandardErrors[knob.Key] = s.after.values[k], knob.Value, output.OrNull(s.after.tuned.StandardErrors[k])
	}
	for _, set := range s.after.tuned.Undetermined {
		var keys []string
		for _, k := range set {
			keys = append(keys, r.keys[k])
		}
		r.Undetermined = append(r.Undetermined, keys)
		if names := message.Name(strings.Join(keys, " and ")); len(set) == 1 {
			r.warn("the data say little about %s; keep your own value, and name the other keys with --vary", names)
		} else {
			r.warn("the data cannot separate %s; set one yourself, and name the other keys with --vary", names)
		}
	}
	r.warnOfShortfalls(s)
	return r
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) warnOfShortfalls(s *search) {
	switch {
	case s.ending == worsened:
		r.warn("the values that best suit the innovations make the next run's backgrounds worse, so the likeliest that were tried are kept; " +
			"the background's covariance may be of the wrong size or shape, so name its sigma, weight or multiple with --vary too")
	case !s.after.tuned.Converged:
		r.warn("the search ended short of the likelihood's maximum")
	case s.ending == outOfRounds:
		r.warn("the innovations depend on the covariances, and after %d rounds the values had not settled", s.rounds)
	}
	if n := s.after.survey.Unconverged; n > 0 {
		r.warn("with the tuned values, %s did not converge", message.Plural(n, "window"))
	}
	for _, g := range s.Given.Groups {
		if n := countCopies(g); n > 0 {
			r.warn("%s has %s with the same position, time and value as an earlier one; copies make the tuned errors too small, so remove them",
				message.Name(g.Name), message.Plural(n, "row"))
		}
	}
	used := 0
	for _, g := range s.after.survey.Groups {
		used += g.Used
	}
	if s.after.tuned.Used < used {
		r.warn("the likelihood has %d of the %d observations, the first of each group in each window, since the operators are known only by their products", s.after.tuned.Used, used)
	}
}

func (r *Result) write(tuned []byte) error {
	warnings, err := output.SetAside(r.dir, fileNames)
	if r.Warnings = append(r.Warnings, warnings...); err != nil {
		return err
	}
	text := func(w io.Writer) error {
		_, err := w.Write(tuned)
		return err
	}
	return output.Write(r.dir, output.File{Name: fileNames[0], Write: text}, output.File{Name: fileNames[1], Write: r.WriteJSON})
}

// Dir returns the folder of the result files.
func (r *Result) Dir() string { return r.dir }

// RunFile returns the path of the tuned run file.
func (r *Result) RunFile() string { return filepath.Join(r.dir, fileNames[0]) }

// WriteJSON writes result.json.
func (r *Result) WriteJSON(w io.Writer) error { return output.WriteJSON(w, r) }

// WriteSummary tells a reader what was found, and that the files are in dir.
func (r *Result) WriteSummary(w io.Writer, dir string) error {
	verdict := "Tuned"
	if !r.Converged {
		verdict = "Not converged"
	}
	fmt.Fprintf(w, "%s after %.2f s.\n\n", verdict, r.Seconds)
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "key\tbefore\ttuned\tstandard error")
	for _, key := range r.keys {
		deviation := "undetermined"
		if e := r.StandardErrors[key]; e != nil {
			deviation = fmt.Sprintf("%.2g", *e)
		}
		fmt.Fprintf(table, "%s\t%.6g\t%g\t%s\n", message.Name(key), r.Initial[key], r.Tuned[key], deviation)
	}
	fmt.Fprintln(table, "\t\t\t")
	fmt.Fprintf(table, "observations used\t%d\t%d\t\n", r.Before.Used, r.After.Used)
	fmt.Fprintf(table, "−log likelihood\t%.7g\t%.7g\t\n", r.Before.Cost, r.After.Cost)
	for k, before := range r.Before.Observations {
		row := func(what string, values ...*float64) {
			if !slices.Contains(values, nil) {
				fmt.Fprintf(table, "RMS %s departure in %s\t%.4g\t%.4g\t\n", what, message.Name(before.Name), *values[0], *values[1])
			}
		}
		row("withheld", before.WithheldRMS, r.After.Observations[k].WithheldRMS)
		row("leave-one-out", before.LeaveOneOut, r.After.Observations[k].LeaveOneOut)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\nResults: %s (%s)\n", message.Name(dir), strings.Join(r.Files, ", "))
	return err
}
