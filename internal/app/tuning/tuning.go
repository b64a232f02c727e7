// Package tuning takes a run file to its tuned copy: it finds the covariance parameters of greatest
// likelihood, and scores the analysis before and after.
package tuning

import (
	"context"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// Job is a run file to tune.
type Job struct {
	Path    string
	Options runfile.Options
	Vary    []string // nil for every scalar sigma and length
	Dir     string   // for the results; "" for RUN-tuned

	Progress io.Writer
	Warn     func(warnings ...string)
}

// Do writes the result files. Stopping without convergence is not an error, and a panic is one.
func (j Job) Do(ctx context.Context) (r *Result, failure error) {
	failure = panics.Catch(func() (err error) {
		r, err = j.do(ctx)
		return err
	})
	return r, failure
}

func (j Job) do(ctx context.Context) (*Result, error) {
	began := time.Now()
	if j.Dir == "" {
		j.Dir = strings.TrimSuffix(filepath.Base(j.Path), filepath.Ext(j.Path)) + "-tuned"
	}
	family, err := runfile.LoadFamily(ctx, j.Path, j.Options, j.Vary)
	if err != nil {
		return nil, err
	}
	given := family.Given
	defer func() {
		if err := given.Close(); err != nil { // which does not undo the results
			j.Warn(err.Error())
		}
	}()
	j.Warn(given.Warnings...)
	if c := given.Cycles; c != nil && c.BurnIn >= c.Count {
		return nil, given.Places.Cycles.Errorf("burn_in leaves no cycle to tune by")
	}
	if err := output.Prepare(j.Dir, fileNames, given.Inputs); err != nil {
		return nil, err
	}
	leave, err := output.Claim(j.Dir, fileNames...)
	if err != nil {
		return nil, err
	}
	defer leave()
	if err := runner.CheckAdjoints(ctx, given); err != nil {
		return nil, err
	}

	s := &search{Family: family, display: &display{w: j.Progress, knobs: family.Knobs}}
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	r := newResult(s, j.Dir, time.Since(began))
	text, err := family.Text(s.after.values, j.Dir)
	if err == nil {
		err = r.write(text)
	}
	j.Warn(r.Warnings[len(given.Warnings):]...)
	if err != nil {
		return nil, err
	}
	return r, nil
}
