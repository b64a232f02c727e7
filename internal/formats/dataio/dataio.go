// Package dataio recognises a file by its content and opens it with the reader of its
// format: a text table, .npy, .npz, Matrix Market, NetCDF or GRIB. Gzip is undone first, and
// every error of a reader starts with the file's path.
package dataio

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/grib"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/formats/market"
	"github.com/trustvar/trustvar/internal/formats/netcdf"
	"github.com/trustvar/trustvar/internal/formats/numpy"
	"github.com/trustvar/trustvar/internal/formats/table"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// file puts the path before the errors of a format's reader.
type file struct {
	File
	path string
}

func (f *file) Read(name string, at map[string]int) (Array, error) {
	a, err := f.File.Read(name, at)
	if err != nil {
		return Array{}, fmt.Errorf("%s: %w", f.path, err)
	}
	return a, nil
}

// Open recognises a file and checks its structure. It holds no descriptor open.
func Open(path string) (File, error) {
	if isZarr(path) {
		return nil, fmt.Errorf("%s: "+refusal, path, "a Zarr store", convertZarr)
	}
	var f File
	src, err := source.Open(path)
	if err == nil {
		f, err = parse(src)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &file{f, path}, nil
}

// Parse is Open for content that is in memory, which it may overwrite. Its errors name no path.
func Parse(content []byte) (File, error) {
	src, err := source.FromBytes(content)
	if err != nil {
		return nil, err
	}
	return parse(src)
}

// ErrEmpty is [formats.ErrEmpty].
var ErrEmpty = formats.ErrEmpty

// parse hands the source to the reader of its format, which may overwrite it.
func parse(src *source.Source) (File, error) {
	head := string(src.Head)
	switch {
	case src.Size == 0:
		return nil, ErrEmpty
	case strings.HasPrefix(head, numpy.NPYMagic):
		return numpy.OpenNPY(src)
	case netcdf.IsClassic(head):
		return netcdf.OpenClassic(src)
	case strings.HasPrefix(head, numpy.NPZMagic):
		return numpy.OpenNPZ(src)
	}
	if err := refuseForeign(head); err != nil {
		return nil, err
	}
	if netcdf.IsHDF(src) {
		return netcdf.OpenHDF(src)
	}
	if grib.Recognise(src) {
		return grib.Open(src)
	}
	if err := refuseBUFR(head); err != nil {
		return nil, err
	}
	raw, err := src.All()
	if err != nil {
		return nil, err
	}
	decoded, err := formats.DecodeTextInPlace(raw)
	if errors.Is(err, memory.ErrTooLarge) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%w; the formats read are text tables, .npy, .npz, Matrix Market, NetCDF and GRIB", err)
	}
	// Nothing else holds these bytes, so they need no copy.
	text := unsafe.String(unsafe.SliceData(decoded), len(decoded))
	switch {
	case strings.TrimSpace(text) == "":
		return nil, ErrEmpty
	case market.Recognise(text):
		return market.Parse(text)
	}
	t, err := table.Parse(text)
	if err != nil {
		return nil, err
	}
	return t, nil
}

// tableOf returns f as a table, or nil.
func tableOf(f File) *table.Table {
	t, _ := reader(f).(*table.Table)
	return t
}

// Skipped returns what was passed over in a table, and zeros for any other file.
func Skipped(f File) SkippedLines {
	if t := tableOf(f); t != nil {
		return t.Skipped()
	}
	return SkippedLines{}
}

// Line returns the 1-based text line on which a table's row starts, for
// messages. It returns 0 if f is not a table or has no such row.
func Line(f File, row int) int {
	if t := tableOf(f); t != nil {
		return t.Line(row)
	}
	return 0
}
