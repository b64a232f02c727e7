package dataio_test

import (
	"archive/zip"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func TestFormatIsToldFromContent(t *testing.T) {
	data := []float64{1, 2, 3, 4, 5, 6}
	for format, plain := range ft.Samples(t) {
		t.Run(format, func(t *testing.T) {
			for _, content := range []string{plain, ft.Gzip(t, plain)} {
				path := ft.Save(t, content)
				ft.WantArray(t, ft.MustRead(t, path, ""), []int{2, 3}, data)
				if m, err := dataio.ReadMatrix(path, ""); err != nil || m.Rows != 2 || m.Cols != 3 || !ft.Same(m.Dense, data) {
					t.Errorf("ReadMatrix = %v, %v", m, err)
				}
				_, err := dataio.ReadMatrix(path, "other")
				ft.WantError(t, err, path, `"other"`)
				_, err = ft.Read(path, "", map[string]int{"time": 0})
				ft.WantError(t, err, path, "dimension")
			}
		})
	}
}

func TestMatrixShapes(t *testing.T) {
	for content, want := range map[string][2]int{"1 2 3\n": {1, 3}, "1\n2\n3\n": {3, 1}, "7\n": {1, 1}} {
		if m, err := dataio.ReadMatrix(ft.Save(t, content), ""); err != nil || [2]int{m.Rows, m.Cols} != want {
			t.Errorf("%q: %v, %v", content, m, err)
		}
	}
	path := ft.Save(t, ft.Samples(t)["netcdf"])
	_, err := dataio.ReadMatrix(path, "x")
	ft.WantError(t, err, path, "shape [3]|two dimensions")
}

func TestUnreadableFiles(t *testing.T) {
	table := ft.Gzip(t, "x\n1\n2\n")
	ft.WantRefusals(t, []ft.Refusal{
		{"empty", "", "", "empty"},
		{"blank", "\ufeff \r\n\n", "", "empty"},
		{"empty inside gzip", ft.Gzip(t, ""), "", "empty"},
		{"cut gzip", table[:len(table)-5], "", "gzip|truncated"},
		{"gzip twice", ft.Gzip(t, table), "", "gzip twice"},
		{"cut zip", "PK\x03\x04\x00", "", ".npz|truncated"},
		{"Excel", ft.Zip(t, zip.Deflate, "xl/workbook.xml", "<x/>"), "", ".xlsx|CSV"},
		{"tar", ft.Gzip(t, strings.Repeat("\x00", 257)+"ustar"), "", "tar archive"},
		{"BUFR", "ISMD10 EDZW 161200\r\r\nBUFR\x00\x15\xe7\x04", "", "BUFR file|read_bufr"},
		{"binary", "\x7fELF\x02\x01\x01\x00\x00\x00", "", "binary|formats read"},
	})
	dir := t.TempDir()
	_, err := dataio.Open(dir)
	ft.WantError(t, err, dir, "folder")
	if err := os.WriteFile(filepath.Join(dir, ".zgroup"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = dataio.Open(dir)
	ft.WantError(t, err, dir, "Zarr|to_netcdf")
	missing := filepath.Join(dir, "missing.csv")
	if _, err := dataio.Open(missing); !errors.Is(err, fs.ErrNotExist) || strings.LastIndex(err.Error(), missing) != 0 {
		t.Errorf("a missing file gives %v", err)
	}
}

func TestFilesWithoutDataAreEmpty(t *testing.T) {
	for _, content := range []string{"", " \n", "x,y\n"} {
		if _, err := dataio.Parse([]byte(content)); !errors.Is(err, dataio.ErrEmpty) {
			t.Errorf("%q gives %v", content, err)
		}
	}
}

// The length at the end of such a file is only that of its last member.
func TestGzipOfSeveralMembers(t *testing.T) {
	path := ft.Save(t, ft.Gzip(t, "x\n"+strings.Repeat("1\n", 1000))+ft.Gzip(t, "2\n"))
	ft.WantArray(t, ft.MustRead(t, path, "x"), []int{1001}, append(slices.Repeat([]float64{1}, 1000), 2))
}

func TestMatrixOfNeedsNoSecondReading(t *testing.T) {
	path := ft.Save(t, ft.Samples(t)["market"])
	f, err := dataio.Open(path)
	if err := errors.Join(err, os.Remove(path)); err != nil {
		t.Fatal(err)
	}
	if m, err := dataio.MatrixOf(f, ""); err != nil || m.Rows != 2 || !ft.Same(m.Dense, []float64{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestFileChangedAfterOpen(t *testing.T) {
	path := ft.Save(t, ft.Samples(t)["npy"])
	f, err := dataio.Open(path)
	if err := errors.Join(err, os.Truncate(path, 130)); err != nil {
		t.Fatal(err)
	}
	_, err = f.Read("", nil)
	ft.WantError(t, err, path, "changed")
}

func FuzzGzip(f *testing.F) {
	ft.Fuzz(f, ft.Gzip(f, ft.Samples(f)["table"]), ft.Gzip(f, "1\n")+ft.Gzip(f, "2\n"), source.GzipMagic)
}
