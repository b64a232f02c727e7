//go:build !race

package dataio_test

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"testing"

	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

const cappedFile = "DATAIO_TEST_CAPPED_FILE"

// TestMain lets a copy of the test program read one file and print the outcome.
func TestMain(m *testing.M) {
	if path := os.Getenv(cappedFile); path != "" {
		a, err := ft.Read(path, "", nil)
		fmt.Println(len(a.Data), "values;", err)
		return
	}
	m.Run()
}

// readCapped reads a file in a process that may have 1 GB. A crash fails the test.
func readCapped(t *testing.T, path string) string {
	t.Helper()
	return ft.Run(t, "/bin/sh", "-c", `ulimit -d 976562 && `+cappedFile+`="$1" exec "$0" 2>&1`, os.Args[0], path)
}

// hollow saves a file that is all hole after its start, and so takes no disk.
func hollow(t *testing.T, start string, more int64) string {
	path := ft.Save(t, start)
	if err := os.Truncate(path, int64(len(start))+more); err != nil {
		t.Fatal(err)
	}
	return path
}

// claiming returns an archive whose one member claims a size that it need not have.
func claiming(t *testing.T, size uint64, stored int) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	header := ft.NPYOf("'<f8'", fmt.Sprintf("(%d,)", size/8), "")
	// The header is one stored block of deflate.
	n := uint16(len(header))
	data := "\x00" + ft.Encode(t, binary.LittleEndian, []uint16{n, ^n}) + header + strings.Repeat("\x00", stored)
	w, err := z.CreateRaw(&zip.FileHeader{Name: "a.npy", Method: zip.Deflate, UncompressedSize64: uint64(n) + size, CompressedSize64: uint64(len(data))})
	if err == nil {
		_, err = w.Write([]byte(data))
	}
	if err != nil || z.Close() != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestUnderAMemoryCap(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const tooLarge, trillion = "too large for memory|ulimit -d", "1000000000000"
	saved := func(content string) func(*testing.T) string {
		return func(t *testing.T) string { return ft.Save(t, content) }
	}
	repeated := func(start, unit string, mebibytes int) func(*testing.T) string {
		return saved(ft.Gzip(t, start) + strings.Repeat(ft.Gzip(t, strings.Repeat(unit, 1<<20/len(unit))), mebibytes))
	}
	order := func(n int64) func(*testing.T) string {
		return saved(ft.SparseNPZ(t, "coo", map[string]string{"shape": ft.NPYOf("'<i8'", "(2,)", ft.Encode(t, binary.LittleEndian, []int64{n, n}))}))
	}
	nc4 := func(cdl string) func(*testing.T) string {
		return func(t *testing.T) string { return ft.NCGen(t, "nc4", cdl) }
	}
	const banner = "%%MatrixMarket matrix "
	const general = banner + "coordinate real general\n"
	nc := ft.Samples(t)["netcdf"]
	for _, c := range []struct {
		kind string
		file func(*testing.T) string
		want string
	}{
		{"npy, claimed", saved(ft.NPYOf("'<f8'", "("+trillion+",)", "")), "truncated"},
		{"npy, 2 GB", func(t *testing.T) string { return hollow(t, ft.NPYOf("'<f8'", "(250000000,)", ""), 2e9) }, tooLarge + "|2 GB"},
		{"npy, held once", func(t *testing.T) string {
			return hollow(t, ft.NPYWith("{'descr':'<f8','fortran_order':True,'shape':(8000,8000)}", ""), 512e6)
		}, "64000000 values; <nil>"},
		{"text, 2 GB", func(t *testing.T) string { return hollow(t, "x\n", 2e9) }, tooLarge},
		{"market, entries", saved(general + "9 9 " + trillion + "\n1 1 1\n"), "truncated"},
		{"market, order", saved(general + trillion + " " + trillion + " 1\n1 1 1\n"), tooLarge + "|32 TB"},
		{"market, smaller order", saved(general + "90000000 1 1\n1 1 1\n"), tooLarge},
		{"market, array", saved(banner + "array real general\n1000000 1000000\n1\n"), "truncated"},
		{"market, bomb", repeated(banner+"coordinate pattern symmetric\n2 2 20971520\n", "2 1\n", 80), tooLarge},
		{"sparse npz, order", order(1e12), tooLarge},
		{"npz, claimed", saved(claiming(t, 8e12, 0)), "truncated"},
		{"npz, bomb", saved(claiming(t, 4e9, 4e6)), tooLarge},
		{"classic, records", saved(nc[:4] + "\x7f\xff\xff\xff" + nc[8:27] + "\x00" + nc[28:]), "truncated"},
		{"NetCDF-4, all fill", nc4("dimensions: x = 1000000; variables: float v(x, x); v:_ChunkSizes = 100, 100;"), tooLarge + `|8 TB|"at"`},
		{"NetCDF-4, fits", nc4("dimensions: x = 1000; variables: float v(x, x);"), "1000000 values; <nil>"},
		{"gzip, bomb", repeated("x\n", "0\n", 4000), tooLarge},
		{"gzip, many rows", repeated("x\n", "0\n", 120), tooLarge},
		{"gzip, one wide row", repeated("", "0,", 30), tooLarge},
	} {
		t.Run(c.kind, func(t *testing.T) {
			t.Parallel()
			got := readCapped(t, c.file(t))
			for part := range strings.SplitSeq(c.want, "|") {
				if !strings.Contains(got, part) {
					t.Errorf("%q lacks %q", got, part)
				}
			}
		})
	}
}
