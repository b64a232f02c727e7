package dataio

import (
	"bytes"
	"testing"
	"unicode/utf8"
)

// fuzzReader checks that any content gives an error or arrays that fill their shape.
func fuzzReader(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := parse(inMemory(content))
		if err != nil {
			return
		}
		if sparse, ok := file.(*market); ok && count([]int{sparse.m.Rows, sparse.m.Cols}) > 1e5 {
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
