package runner

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/trustvar/trustvar/internal/app/linearsystem"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem/stored"
)

// LinearSystem is a linear system in files, and how its caller wants it solved.
type LinearSystem struct {
	Matrix, RightHandSide string // the second may be "", for all ones
	Dir                   string // for the results
	Settings              stored.Settings
	Began                 time.Time
	Warn                  func(warnings ...string)
}

// Do is like [Job.Do].
func (s LinearSystem) Do(ctx context.Context) (*linearsystem.Report, error) {
	a, err := linearsystem.ReadMatrix(s.Matrix)
	if err != nil {
		return nil, err
	}
	n, _ := a.Dims()
	b, err := linearsystem.ReadRightHandSide(s.RightHandSide, n)
	if err != nil {
		return nil, err
	}
	if err := output.Prepare(s.Dir, linearsystem.Files(), []string{s.Matrix, s.RightHandSide}); err != nil {
		return nil, err
	}
	leave, err := output.Claim(s.Dir, linearsystem.Files()...)
	if err != nil {
		return nil, err
	}
	defer leave()

	products := &page.Recorder{}
	s.Settings.Observer = linearsystem.Record(products, s.Settings.Observer)
	result, failure := stored.Solve(ctx, a, b, s.Settings)
	if errors.Is(failure, operators.ErrEigenvalueBound) {
		failure = fmt.Errorf("%w; lower --smallest-eigenvalue, or leave it out", failure)
	}
	if result.X == nil {
		return nil, fmt.Errorf("%s: %w", s.Matrix, failure)
	}
	r := linearsystem.NewReport(result, s.Settings.Epsilon, time.Since(s.Began))
	warnings, err := output.SetAside(s.Dir, linearsystem.Files())
	if s.Warn(append(memory.Forgone(), warnings...)...); err != nil {
		return nil, errors.Join(failure, err)
	}
	if err := r.Write(s.Dir, filepath.Base(s.Matrix), products); err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}
