package program

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/plugins"
)

// stepVariable tells a model which step it advances from.
const stepVariable = "TRUSTVAR_STEP"

// place is the folder that holds all of one run.
type place string

func (p place) folder() string { return filepath.Join(string(p), "run") }
func (p place) log() string    { return filepath.Join(string(p), "log") }

// remove leaves what it cannot remove for Close to report.
func (p place) remove() { _ = os.RemoveAll(string(p)) }

// Measure runs the program at x, to find how many values it gives. Call it before any other method.
func (p *Program) Measure(ctx context.Context, x []float64) error {
	return p.watch(func() error {
		values, err := p.run(ctx, x, nil)
		p.config.Outputs = len(values)
		return err
	})
}

// evaluate writes the values of one run, or NaN if it fails.
func (p *Program) evaluate(ctx context.Context, dst, x []float64, options vary.Options) (err error) {
	var values []float64
	if kernels.FirstNotFinite(x) < 0 {
		values, err = p.run(ctx, x, options)
	}
	for i := copy(dst, values); i < len(dst); i++ {
		dst[i] = math.NaN()
	}
	return err
}

// run returns no values if the program fails. An error is something that other values would not cure.
func (p *Program) run(ctx context.Context, x []float64, options vary.Options) ([]float64, error) {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.mu.Lock()
	p.started++
	at := place(filepath.Join(p.root, strconv.Itoa(p.started)))
	p.mu.Unlock()

	var values []float64
	var f *failure
	err := p.config.prepare(at.folder(), request{x, clock.Step(ctx), options})
	if err == nil {
		f, values, err = p.execute(ctx, at)
	}
	if f != nil {
		p.noteFailure(f)
		return nil, nil
	}
	at.remove()
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return nil, fmt.Errorf("%w: the command %s: %w", plugins.ErrFailed, p.name(), err)
	}
	p.noteSuccess()
	return values, nil
}

// execute runs the program in a folder that is ready, and reads its output.
func (p *Program) execute(ctx context.Context, at place) (*failure, []float64, error) {
	log, err := os.Create(at.log())
	if err != nil {
		return nil, nil, err
	}
	defer log.Close() //nolint:errcheck // no value is read from it
	guard, err := child.StartGuard(filepath.Join(string(at), "guard"))
	if err != nil {
		return nil, nil, err
	}
	defer guard.Sweep()
	process, err := child.Start(p.config.Command, at.folder(), []string{stepVariable + "=" + strconv.Itoa(clock.Step(ctx))}, log, guard)
	if err != nil {
		return nil, nil, err
	}
	defer p.config.Meter.Add(1)
	failed := func(reason string) *failure {
		return &failure{place: at, reason: reason, lastWords: process.LastWords()}
	}
	select {
	case <-process.Done():
	case <-ctx.Done():
		process.Kill()
		return nil, nil, ctx.Err()
	case <-after(p.config.Limit):
		process.Kill()
		return nil, nil, errors.New("one run alone took longer than solver.max_time")
	case <-after(p.config.Timeout):
		process.Kill()
		return failed(fmt.Sprintf("took longer than its call_timeout of %v", p.config.Timeout)), nil, nil
	}
	if !process.Succeeded() {
		return failed("ended with " + process.Status()), nil, nil
	}
	values, reason := p.config.collect(at.folder())
	if reason != "" {
		return failed(reason), nil, nil
	}
	return nil, values, nil
}

// after is time.After, for which 0 means never.
func after(d time.Duration) <-chan time.Time {
	if d == 0 {
		return nil
	}
	return time.After(d)
}

// collect reads the output of a run, or says what the program did wrong.
func (c *Config) collect(folder string) (values []float64, reason string) {
	path := filepath.Join(folder, c.Output)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, "did not write " + c.Output
	}
	values, err := c.Read(path)
	switch {
	case err != nil:
		return nil, "wrote what cannot be read: " + strings.ReplaceAll(err.Error(), path, c.Output)
	case len(values) == 0:
		return nil, "wrote no values in " + c.Output
	case c.Outputs > 0 && len(values) != c.Outputs:
		return nil, fmt.Sprintf("wrote %d values in %s, where %d are expected", len(values), c.Output, c.Outputs)
	}
	return values, ""
}
