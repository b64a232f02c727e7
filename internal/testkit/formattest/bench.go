//go:build unix

package formattest

import (
	"errors"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// processorTime is that of this process and of its children that have ended.
func processorTime(b *testing.B) time.Duration {
	var self, children syscall.Rusage
	if err := errors.Join(syscall.Getrusage(syscall.RUSAGE_SELF, &self), syscall.Getrusage(syscall.RUSAGE_CHILDREN, &children)); err != nil {
		b.Fatal(err)
	}
	return time.Duration(self.Utime.Nano() + self.Stime.Nano() + children.Utime.Nano() + children.Stime.Nano())
}

// BenchmarkFile also reports the speed by processor time.
func BenchmarkFile(b *testing.B, kind, content string, read func(b *testing.B, path string)) {
	b.Run(kind, func(b *testing.B) {
		path := Save(b, content)
		b.SetBytes(int64(len(content)))
		b.ReportAllocs()
		start := processorTime(b)
		for b.Loop() {
			read(b, path)
		}
		b.ReportMetric(float64(b.N*len(content))/1e6/(processorTime(b)-start).Seconds(), "MB/cpu-s")
	})
}

// BenchmarkRead opens a file and reads the named arrays, or else its matrix.
func BenchmarkRead(b *testing.B, kind, content string, names ...string) {
	BenchmarkFile(b, kind, content, func(b *testing.B, path string) {
		f := MustOpen(b, path)
		for _, name := range names {
			MustGet(b, f, name, nil)
		}
		if names == nil {
			if _, err := dataio.MatrixOf(f, ""); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// TextRows is the number of rows in the benchmarks of text formats.
const TextRows = 200_000

// Lines returns TextRows lines, joined.
func Lines(line func(i int) string) string {
	var text strings.Builder
	for i := range TextRows {
		text.WriteString(line(i))
	}
	return text.String()
}

// BinaryOrder is the order of the square matrix in the benchmarks of binary formats.
const BinaryOrder = 3000
