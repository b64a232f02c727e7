//go:build unix

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// needs lists what an example may use besides Go and Python's modules.
var needs = []struct {
	usedBy  *regexp.Regexp // the example's text
	install string         // the word by which a lesson tells its reader to install it
	find    func(r *reader)
}{
	{regexp.MustCompile(`/usr/share/ncarg/|trustvar init stations`), "libncarg-data", func(r *reader) { testenv.NCARG(r.t, "95031812_sao.cdf") }},
	{regexp.MustCompile(`/usr/share/ncarg/data/grb/`), "libeccodes0", func(r *reader) {
		if _, err := dataio.Open(testenv.NCARG(r.t, "../grb/fh.0012_tl.press_gr.awp211.grb2")); err != nil {
			testenv.Missing(r.t, err.Error())
		}
	}},
	{regexp.MustCompile(`\bgfortran\b|new fortran|plugin-fortran`), "gfortran", program("gfortran")},
	{regexp.MustCompile(`(?m)^(cc|gcc) |new c\b|plugin-c\b`), "gcc", program("cc")},
	{regexp.MustCompile(`(?m)^make\b`), "make", program("make")},
	{regexp.MustCompile(`\bopenssl\b`), "openssl", program("openssl")},
	{regexp.MustCompile(`\bgrib_ls\b`), "libeccodes-tools", program("grib_ls")},
	{regexp.MustCompile(`new (c|fortran)-mpi`), "libopenmpi-dev", func(r *reader) { needsMPIHeaders(r.t, "mpicc") }},
	{regexp.MustCompile(`\bmpirun\b`), "openmpi-bin", func(r *reader) {
		r.requireModules([]string{"mpi4py"})
		for _, word := range testenv.MPIRun(r.t, 1, r.t.TempDir()) {
			if strings.HasPrefix(word, "OMPI_") {
				r.env = append(r.env, word)
			}
		}
	}},
}

func program(name string) func(*reader) {
	return func(r *reader) { testenv.Program(r.t, name) }
}

var (
	usesPython = regexp.MustCompile(`\bpython3\b|new python|plugin-(python|torch)`)
	// The package's extra "xarray" installs three modules, and a result's tables and fields use them.
	usesExtra = regexp.MustCompile(`\b(pandas|xarray|scipy)\b|\.(analysis|observations|cycle_table)\b`)
	usesTorch = regexp.MustCompile(`\bimport torch\b|plugin-torch`)
)

// require skips the rest of the page if this machine lacks something that the example uses.
// A lesson must also have told its reader to install it.
func (r *reader) require(example string) {
	for _, need := range needs {
		if need.usedBy.MatchString(example) {
			r.mustMention(need.install)
			need.find(r)
		}
	}
	if usesTorch.MatchString(example) {
		r.mustMention("torch")
		r.requireModules([]string{"torch"})
	}
	if usesPython.MatchString(example) {
		r.requireModules(nil)
	}
}

func (r *reader) mustMention(name string) {
	if r.lesson && !regexp.MustCompile(`install [^\n]*`+name).MatchString(r.text) {
		r.t.Errorf("the page does not say to install %s", name)
	}
}

// requireModules makes python3 an interpreter that has these modules, those asked for
// before, and those that the package itself needs.
func (r *reader) requireModules(modules []string) {
	all := slices.Concat(r.modules, modules, []string{"numpy", "grpc", "google.protobuf"})
	slices.Sort(all)
	if all = slices.Compact(all); len(all) == len(r.modules) {
		return
	}
	r.modules = all
	link := filepath.Join(r.bin, "python3")
	testkit.Must(0, os.RemoveAll(link))
	testkit.Must(0, os.Symlink(testenv.Python(r.t, all...), link))
}
