package runfile

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// Family is the experiments of a run file that differ only in some numbers of their covariances.
type Family struct {
	// Given is the experiment as the run file has it. It owns the plugins of them all.
	Given *experiment.Experiment
	Knobs []Knob

	path    string
	spec    *spec.Spec
	options Options
}

// LoadFamily reads the run file at path, whose knobs are the keys in vary or else every scalar
// sigma and length. The caller must close the Given experiment.
func LoadFamily(ctx context.Context, path string, o Options, vary []string) (f *Family, err error) {
	o.running, o.opened = map[string]*plugins.Client{}, map[string]operators.Map{}
	f = &Family{path: path, options: o}
	if f.spec, err = parse(path, o.Set); err != nil {
		return nil, err
	}
	if s := f.spec.System; s != nil {
		return nil, s.Errorf("tune needs the background and its covariance on the host, and a system keeps them on its ranks")
	}
	if f.spec.Background == nil {
		return nil, f.spec.Errorf("tune needs a background, since it compares the observations with one")
	}
	if s := f.spec.Smoother; s != nil {
		return nil, s.Errorf("tune finds the covariances that the run file states, and cannot go with an ensemble; try --set ensemble=null")
	}
	if estimate := f.spec.Root.Get("model").Get("estimate"); estimate.Given() {
		return nil, estimate.Errorf("tune cannot estimate options too; give their values under options")
	}
	if f.Knobs, err = chooseKnobs(f.spec, vary); err != nil {
		return nil, err
	}
	if f.Given, err = load(ctx, f.spec, path, o); err != nil {
		return nil, err
	}
	return f, nil
}

// With returns the experiment whose knobs have these values. A twin keeps the data of the given one.
func (f *Family) With(ctx context.Context, values []float64) (*experiment.Experiment, error) {
	s, err := spec.Parse(f.path, f.spec.Text, f.assignments(values))
	if err != nil {
		return nil, err
	}
	e, err := load(ctx, s, f.path, f.options)
	if err != nil {
		return nil, err
	}
	e.ShareData(f.Given)
	return e, nil
}

func (f *Family) assignments(values []float64) []string {
	set := slices.Clone(f.options.Set)
	for k, v := range values {
		set = append(set, f.Knobs[k].Key+"="+strconv.FormatFloat(v, 'g', -1, 64))
	}
	return set
}

// Text returns the run file with its assignments and these values, to be written in dir.
func (f *Family) Text(values []float64, dir string) ([]byte, error) {
	set := f.assignments(values)
	folder, err := folderOf(f.spec)
	if err != nil {
		return nil, err
	}
	if (hasOwnPlugins(f.spec) || len(f.Given.Inputs) > 1) && (!sameFolder(folder, dir) || f.spec.Root.Get("folder").Given()) {
		set = append(set, "folder="+strconv.Quote(folder))
	}
	return yamldoc.Edit(f.path, f.spec.Text, set, f.resolve)
}

func sameFolder(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// resolve makes a path from the command line absolute, since in a run file it would count from
// another folder. Any other text stays as it is.
func (f *Family) resolve(text string) string {
	absolute, err := filepath.Abs(text)
	if err == nil && slices.ContainsFunc(f.Given.Inputs, func(input string) bool {
		matches, _ := filepath.Match(absolute, input)
		return matches || input == absolute
	}) {
		return absolute
	}
	return text
}
