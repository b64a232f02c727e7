package formattest

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/netcdf"
	"github.com/trustvar/trustvar/internal/formats/numpy"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// Samples holds the matrix [1 2 3; 4 5 6] in every format.
func Samples(t testing.TB) map[string]string {
	var npy, nc bytes.Buffer
	data := []float64{1, 2, 3, 4, 5, 6}
	if err := errors.Join(
		numpy.Write(&npy, []int{2, 3}, data),
		netcdf.Write(&nc, []netcdf.Dimension{{Name: "y", Len: 2}, {Name: "x", Len: 3}}, nil, []netcdf.Variable{
			{Name: "x", Dims: []string{"x"}, Data: data[:3]},
			{Name: "a", Dims: []string{"y", "x"}, Attrs: []formats.Attribute{{Name: "missing_value", Value: -9.0}, {Name: "units", Value: "K"}}, Data: data},
		}),
	); err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"table":  "1,2,3\n4,5,6\n",
		"market": "%%MatrixMarket matrix array real general\n2 3\n1\n4\n2\n5\n3\n6\n",
		"npy":    npy.String(),
		"netcdf": nc.String(),
		"npz":    Zip(t, zip.Deflate, "a.npy", npy.String()),
	}
}

// Gzip compresses content.
func Gzip(t testing.TB, content string) string {
	t.Helper()
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, err := z.Write([]byte(content))
	if err := errors.Join(err, z.Close()); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// Zip makes an archive from names and contents in turn.
func Zip(t testing.TB, method uint16, members ...string) string {
	t.Helper()
	var b strings.Builder
	z := zip.NewWriter(&b)
	for m := range slices.Chunk(members, 2) {
		w, err := z.CreateHeader(&zip.FileHeader{Name: m[0], Method: method})
		if err == nil {
			_, err = io.WriteString(w, m[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// NPYWith makes an .npy file with any header.
func NPYWith(header, payload string) string {
	return numpy.NPYMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + payload
}

// NPYOf makes an .npy file in C order from the Python text of its dtype and shape.
func NPYOf(descr, shape, payload string) string {
	return NPYWith("{'descr': "+descr+", 'fortran_order': False, 'shape': "+shape+", }\n", payload)
}

// SmallInts makes an .npy vector with one int8 for each byte of values.
func SmallInts(values string) string { return NPYOf("'i1'", fmt.Sprintf("(%d,)", len(values)), values) }

// SparseNPZ is diag(5, 6) as csr, with some arrays replaced or added.
func SparseNPZ(t testing.TB, format string, changes map[string]string) string {
	arrays := map[string]string{
		"format": NPYOf("'|S3'", "()", format), "shape": SmallInts("\x02\x02"), "data": SmallInts("\x05\x06"),
		"indices": SmallInts("\x00\x01"), "indptr": SmallInts("\x00\x01\x02"),
	}
	maps.Copy(arrays, changes)
	var members []string
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		members = append(members, name+".npy", arrays[name])
	}
	return Zip(t, zip.Store, members...)
}

// NCGen has the NetCDF library write a file of the given kind from its text form.
func NCGen(t testing.TB, kind, cdl string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "made.nc")
	Run(t, testenv.Program(t, "ncgen"), "-k", kind, "-o", path, Save(t, "netcdf made {"+cdl+"}"))
	return path
}

// Encode returns the bytes of fixed-size numbers.
func Encode(t *testing.T, order binary.ByteOrder, units any) string {
	t.Helper()
	b, err := binary.Append(nil, order, units)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}
