package market_test

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

var nan = math.NaN()

const (
	banner    = "%%MatrixMarket matrix "
	general   = banner + "coordinate real general\n"
	symmetric = banner + "coordinate real symmetric\n"
)

var marketForms = []struct {
	kind, content string
	shape         []int
	data          []float64
}{
	{"general", general + "2 3 2\n1 3 1.5\n2 1 -2\n", []int{2, 3}, []float64{0, 0, 1.5, -2, 0, 0}},
	{"repeated entries", general + "1 2 2\n1 1 1\n1 1 2\n", []int{2}, []float64{3, 0}},
	{"no entries", general + "2 1 0\n", []int{2}, []float64{0, 0}},
	{"lower triangle", symmetric + "2 2 2\n1 1 4\n2 1 3\n", []int{2, 2}, []float64{4, 3, 3, 0}},
	{"either triangle", symmetric + "3 3 3\n2 1 1\n1 3 2\n3 2 3\n", []int{3, 3}, []float64{0, 1, 2, 1, 0, 3, 2, 3, 0}},
	{"skew", banner + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", []int{2, 2}, []float64{0, -3, 3, 0}},
	{"pattern", banner + "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", []int{2, 2}, []float64{0, 1, 1, 1}},
	{"vector", banner + "array real general\n3 1\n1\nnan\n3", []int{3}, []float64{1, nan, 3}},
	{"symmetric array", banner + "array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", []int{3, 3}, []float64{1, 2, 3, 2, 4, 5, 3, 5, 6}},
	{"skew array", banner + "array integer skew-symmetric\n3 3\n1\n2\n3\n", []int{3, 3}, []float64{0, -1, -2, 1, 0, -3, 2, 3, 0}},
	{"untidy", "\ufeff\r\n% mine\r\n%matrixmarket MATRIX Coordinate Real General \r\n%\r\n\r\n 1\t2 2\r\n1 1 1.5D+01 % big\r\n\r\n1\u00a02 2\r\n% end", []int{2}, []float64{15, 2}},
	{"tabs and padding", general + "2\t1\t2\n\t1\t1\t+.5 \n  2  1  5.\t\n", []int{2}, []float64{0.5, 5}},
	{"CR", banner + "array real general\r2 1\r1\r2\r", []int{2}, []float64{1, 2}},
	{"Windows-1252", general + "% caf\xe9\n1 1 1\n1 1 2\n", []int{1}, []float64{2}},
	{"one width, no last line end", banner + "array real general\n4 1\n1.0e+01\n-2.0e+01\n3.0e+01\n4.0e+01", []int{4}, []float64{10, -20, 30, 40}},
}

func TestMarketForms(t *testing.T) {
	for _, c := range marketForms {
		t.Run(c.kind, func(t *testing.T) { ft.WantArray(t, ft.MustRead(t, ft.Save(t, c.content), ""), c.shape, c.data) })
	}
}

func TestMarketRefusals(t *testing.T) {
	ft.WantRefusals(t, []ft.Refusal{
		{"complex", banner + "coordinate complex general\n1 1 1\n1 1 1 0\n", "", "line 1|complex"},
		{"short banner", banner + "coordinate\n1 1 1\n1 1 1\n", "", "line 1|banner"},
		{"damaged banner", "\x1b[32m" + general + "1 1 1\n1 1 1\n", "", "line 1|banner"},
		{"format", banner + "sparse real general\n", "", "coordinate or array"},
		{"field", banner + "array float general\n", "", "real, integer or pattern"},
		{"symmetry", banner + "array real symetric\n", "", `"symetric"`},
		{"pattern array", banner + "array pattern general\n", "", "coordinate format"},
		{"no size", general + "% only\n", "", "truncated"},
		{"bad size", general + "2 2\n1 1 1\n", "", "line 2|rows, columns and entries"},
		{"empty", general + "0 0 0\n", "", "line 2|empty"},
		{"not square", symmetric + "2 3 0\n", "", "line 2|not square"},
		{"vast size", general + "1000000000000 1 0\n", "", "line 2|too large"},
		{"vast count", general + "2 2 999999999\n1 1 1\n", "", "line 2|truncated"},
		{"vast array", banner + "array real general\n90000000 90000000\n1\n", "", "line 2|truncated"},
		{"too large in full", general + "20000 20000 1\n1 1 1\n", "", "too large"},
		{"too few", general + "2 2 2\n1 1 1\n", "", "line 3|after 1 of the 2"},
		{"too many", general + "2 2 1\n1 1 1\n2 2 1\n", "", "line 4|follows the 1"},
		{"cut line", general + "2 2 2\n1 1 1\n2 2", "", "line 4|cut short"},
		{"cut number", banner + "array real general\n4 1\n1.0e+01\n-2.0e+01\n3.0e+01\n4.0e+0", "", "line 6|truncated"},
		{"index and value run together", general + "2 2 1\n1 1.5\n", "", "line 3|cut short"},
		{"zero-based", general + "2 2 1\n0 1 1\n", "", "line 3|row|from 1 to 2"},
		{"outside", general + "3 2 1\n1 3 1\n", "", "line 3|column|from 1 to 2"},
		{"decimal comma", general + "2 2 1\n1 1 1,5\n", "", `line 3|"1,5"`},
		{"both triangles", symmetric + "2 2 3\n1 1 1\n2 1 3\n1 2 3\n", "", "line 5|(2, 1) and (1, 2)"},
		{"skew diagonal", banner + "coordinate real skew-symmetric\n2 2 1\n1 1 3\n", "", "line 3|diagonal"},
	})
}

func TestSparseStaysSparse(t *testing.T) {
	m, err := dataio.ReadMatrix(ft.Save(t, symmetric+"20000 20000 2\n1 1 4\n3 1 5\n"), "")
	if err != nil || m.Dense != nil || m.Rows != 20000 || !ft.Same(m.V, []float64{4, 5, 5}) || [3]int(m.I) != [3]int{0, 2, 0} || [3]int(m.J) != [3]int{0, 0, 2} {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestReferenceMatricesAgreeWithSciPy(t *testing.T) {
	testenv.Slow(t)
	from, to := testenv.Shared(t, "matrices"), t.TempDir()
	names := []string{"685_bus", "bcsstk05", "bcsstk09", "bcsstk27", "bcsstm02", "nos1", "nos4", "nos7"}
	ft.Run(t, testenv.Python(t, "scipy"), append([]string{"-c", `
import sys, numpy, scipy.io
source, target, *names = sys.argv[1:]
for name in names:
    numpy.save(f"{target}/{name}.npy", scipy.io.mmread(f"{source}/{name}.mtx").toarray())
`, from, to}, names...)...)
	for _, name := range names {
		want := ft.MustRead(t, filepath.Join(to, name+".npy"), "")
		ft.WantArray(t, ft.MustRead(t, filepath.Join(from, name+".mtx"), ""), want.Shape, want.Data)
	}
}

func FuzzMarket(f *testing.F) {
	var seeds []string
	for _, c := range marketForms {
		seeds = append(seeds, c.content)
	}
	ft.Fuzz(f, seeds...)
}
