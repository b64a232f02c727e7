package dataio

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"
)

// fuzzReader checks that any content gives an error or arrays that fill their shape.
func fuzzReader(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		var err error
		src := inMemory(bytes.Clone(content))
		if bytes.HasPrefix(content, []byte(gzipMagic)) {
			if src, err = gunzip(src); err != nil {
				return
			}
		}
		file, err := parse(src)
		if err != nil {
			return
		}
		if sparse, ok := file.(*matrixFile); ok && count([]int{sparse.m.Rows, sparse.m.Cols}) > 1e5 {
			return // valid, but slow to make dense
		}
		for _, name := range append(file.Names(), "") {
			a, err := file.Read(name, nil)
			if err == nil && len(a.Dims) > 0 {
				checkFilled(t, a)
				a, err = file.Read(name, map[string]int{a.Dims[len(a.Dims)-1]: 1})
			}
			if err == nil {
				checkFilled(t, a)
			}
		}
	})
}

func checkFilled(t *testing.T, a Array) {
	if err := checkShape(a.Shape, a.Data); err != nil {
		t.Error(err)
	}
}

func FuzzTable(f *testing.F) {
	seeds := []string{samples(f)["table"]}
	for _, content := range tableForms {
		seeds = append(seeds, content)
	}
	fuzzReader(f, seeds...)
}

func FuzzMarket(f *testing.F) {
	var seeds []string
	for _, c := range marketForms {
		seeds = append(seeds, c.content)
	}
	fuzzReader(f, seeds...)
}

func FuzzNPY(f *testing.F) {
	fuzzReader(f, samples(f)["npy"], npyWith("{'descr':'>f2','fortran_order':True,'shape':(2,1,2)}", "12345678"))
}

func FuzzNetCDF(f *testing.F) {
	fixed := samples(f)["netcdf"]
	// Two records, and the first dimension unlimited.
	records := fixed[:7] + "\x02" + fixed[8:27] + "\x00" + fixed[28:]
	fuzzReader(f, fixed, records, streamed(records), "CDF\x05"+string(make([]byte, 44)))
}

func FuzzNetCDF4(f *testing.F) {
	content := load(f, ncgen(f, "nc4", `dimensions: x = 2; group: g { variables: short v(x); v:scale_factor = 2.; data: v = 1, 2; }`))
	fuzzReader(f, content, content[:len(content)/2])
}

func FuzzGzip(f *testing.F) {
	fuzzReader(f, zipped(f, samples(f)["table"]), zipped(f, "1\n")+zipped(f, "2\n"), gzipMagic)
}

func FuzzNPZ(f *testing.F) {
	fuzzReader(f, samples(f)["npz"], zipOf(f, zip.Store, "a.npy", samples(f)["npy"]), sparseOf(f, "csr", nil))
}

// Changes to an archive's bytes fail its checksums, so this varies the arrays inside.
func FuzzSparse(f *testing.F) {
	for format := range uint8(5) {
		f.Add(format, []byte{2, 2}, []byte{0, 1}, []byte{0, 1, 2}, uint8(1), uint8(1))
	}
	f.Fuzz(func(t *testing.T, format uint8, shape, first, second []byte, height, width uint8) {
		name := []string{"csr", "csc", "coo", "dia", "bsr"}[format%5]
		dims := map[string][]int{"dia": {len(first), int(width)}, "bsr": {len(first), int(height % 4), int(width % 4)}}[name]
		if dims == nil {
			dims = []int{len(first)}
		}
		a, b := smallInts(string(first)), smallInts(string(second))
		file, err := parse(inMemory([]byte(sparseOf(t, name, map[string]string{
			"shape": smallInts(string(shape)), "indices": a, "row": a, "offsets": a, "indptr": b, "col": b,
			"data": npyOf("'i1'", "("+strings.Trim(fmt.Sprint(dims), "[]")+",)", strings.Repeat("\x01", int(count(dims)))),
		}))))
		if err != nil {
			return
		}
		m, err := MatrixOf(file, "")
		for k := range m.V {
			if err != nil || m.I[k] < 0 || m.I[k] >= m.Rows || m.J[k] < 0 || m.J[k] >= m.Cols {
				t.Fatalf("entry %d of %v, error %v", k, m, err)
			}
		}
	})
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0", ".5", "5.", "1e22", "1e23", "9007199254740993", "18446744073709551617", "1e-400", "1e999", "1e", "-.", "0.1e+0005"} {
		f.Add(seed)
	}
	f.Fuzz(checkDecimal)
}

func checkDecimal(t *testing.T, s string) {
	if got, n := scanDecimal(s); n > 0 {
		if want, err := strconv.ParseFloat(s[:n], 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
			t.Errorf("%q: got %v, want %v, %v", s[:n], got, want, err)
		}
	}
}

func FuzzDecodeText(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00a\x00b", "\xef\xbb\xbf\xff", "\xe9\r", "\x00\x00\xfe\xff\x00\x00\x00a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if text, err := DecodeText(b); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("decoded to %q", text)
		}
	})
}
