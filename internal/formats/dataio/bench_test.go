//go:build unix

package dataio

import (
	"archive/zip"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// processorTime is that of this process and of its children that have ended.
func processorTime(b *testing.B) time.Duration {
	var self, children syscall.Rusage
	if err := errors.Join(syscall.Getrusage(syscall.RUSAGE_SELF, &self), syscall.Getrusage(syscall.RUSAGE_CHILDREN, &children)); err != nil {
		b.Fatal(err)
	}
	return time.Duration(self.Utime.Nano() + self.Stime.Nano() + children.Utime.Nano() + children.Stime.Nano())
}

// benchmarkFile also reports the speed by processor time.
func benchmarkFile(b *testing.B, kind, content string, read func(b *testing.B, path string)) {
	b.Run(kind, func(b *testing.B) {
		path := save(b, content)
		b.SetBytes(int64(len(content)))
		b.ReportAllocs()
		start := processorTime(b)
		for b.Loop() {
			read(b, path)
		}
		b.ReportMetric(float64(b.N*len(content))/1e6/(processorTime(b)-start).Seconds(), "MB/cpu-s")
	})
}

// benchmarkRead opens a file and reads the named arrays, or else its matrix.
func benchmarkRead(b *testing.B, kind, content string, names ...string) {
	benchmarkFile(b, kind, content, func(b *testing.B, path string) {
		f := mustOpen(b, path)
		for _, name := range names {
			mustGet(b, f, name, nil)
		}
		if names == nil {
			if _, err := MatrixOf(f, ""); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkText(b *testing.B) {
	const n = 200_000
	rng := rand.New(rand.NewPCG(7, 8))
	lines := func(start string, line func(i int) string) string {
		text := []string{start}
		for i := range n {
			text = append(text, line(i))
		}
		return strings.Join(text, "")
	}
	market := func(format string) string {
		return lines(fmt.Sprintf("%s%d %d %d\n", general, n, n, n), func(i int) string { return fmt.Sprintf(format, i+1, rng.IntN(n)+1, rng.NormFloat64()) })
	}
	numbers := func(format string) string {
		return lines("", func(int) string { return fmt.Sprintf(format, rng.NormFloat64(), 90*rng.Float64(), 1000*rng.Float64()) })
	}
	benchmarkRead(b, "stations-1-column", stations(n), "value")
	benchmarkRead(b, "stations-3-columns", stations(n), "lat", "lon", "value")
	benchmarkRead(b, "csv-short-CRLF", numbers("%.2f,%.2f,%.1f\r\n"))
	benchmarkRead(b, "savetxt", numbers("%.18e %.18e %.18e\n"))
	benchmarkRead(b, "market-14-digits", market("%d %d %.13e\n"))
	benchmarkRead(b, "market-17-digits", market("%d %d %.16e\n"))
}

func BenchmarkBinary(b *testing.B) {
	const n = 3000
	var npy, nc strings.Builder
	data := make([]float64, n*n)
	if err := errors.Join(
		WriteNPY(&npy, []int{n, n}, data),
		WriteNetCDF(&nc, []Dimension{{"x", n}}, nil, []Variable{{Name: "v", Dims: []string{"x", "x"}, Data: data}}),
	); err != nil {
		b.Fatal(err)
	}
	benchmarkFile(b, "os.ReadFile", npy.String(), func(b *testing.B, path string) {
		if _, err := os.ReadFile(path); err != nil {
			b.Fatal(err)
		}
	})
	benchmarkRead(b, "npy", npy.String())
	benchmarkRead(b, "npy-fortran", strings.Replace(npy.String(), "False", "True ", 1))
	benchmarkRead(b, "npz-stored", zipOf(b, zip.Store, "a.npy", npy.String()))
	benchmarkRead(b, "netcdf", nc.String())
	nc4 := filepath.Join(b.TempDir(), "four.nc")
	run(b, testenv.Program(b, "nccopy"), "-k", "nc4", save(b, nc.String()), nc4)
	benchmarkRead(b, "netcdf4", load(b, nc4))
}
