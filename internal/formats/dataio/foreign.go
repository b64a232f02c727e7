package dataio

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

const (
	refusal     = "this is %s, which cannot be read; %s"
	convertZarr = "convert it in Python with `xarray.open_zarr(\"IN.zarr\").to_netcdf(\"OUT.nc\")`"
)

// foreign lists formats that are not read, but that users are likely to try.
var foreign = []struct{ magic, what, cure string }{
	{"\x0e\x03\x13\x01", "an HDF4 file", "convert it to classic NetCDF"},
	{"PK\x05\x06", "an empty zip archive", "write the array with numpy.save"},
	{"\xd0\xcf\x11\xe0", "an old Excel or Office file", "save the sheet as CSV"},
	{"MATLAB 5.0 MAT", "a MATLAB file", "write the array with writematrix"},
	{"MATLAB 7.3 MAT", "a MATLAB file", "write the array with writematrix"},
	{"PAR1\x15", "a Parquet file", "write the table as CSV"},
	{"\xfd7zXZ\x00", "compressed with xz", "unpack it first"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it first"},
	{"BZh91AY&SY", "compressed with bzip2", "unpack it first"},
	{source.GzipMagic, "compressed with gzip twice", "unpack it first"},
	{"version https://git-lfs", "a Git LFS pointer", "fetch the data with `git lfs pull`"},
	{"<!DOCTYPE html", "a web page", "check that the download fetched the data itself"},
	{"<!doctype html", "a web page", "check that the download fetched the data itself"},
}

// refuseForeign names the format of a file that starts with head, if it is one of those.
func refuseForeign(head string) error {
	for _, f := range foreign {
		if strings.HasPrefix(head, f.magic) {
			return fmt.Errorf(refusal, f.what, f.cure)
		}
	}
	// Matrix collections are distributed as .tar.gz.
	if len(head) > 257 && strings.HasPrefix(head[257:], "ustar") && strings.Contains(head, "\x00") {
		return fmt.Errorf(refusal, "a tar archive", "unpack it with `tar xf` and name the file inside")
	}
	return nil
}

// bufrStart is the name, a length and the edition. A bulletin's heading may come before it.
var bufrStart = regexp.MustCompile(`(?s)BUFR.{1,3}[\x00-\x04]`)

func refuseBUFR(head string) error {
	if !bufrStart.MatchString(head) {
		return nil
	}
	return fmt.Errorf(refusal, "a BUFR file", "convert it to a table in Python with "+
		"`pdbufr.read_bufr(\"IN.bufr\", columns=[\"latitude\", \"longitude\", \"airTemperature\"]).to_csv(\"OUT.csv\", index=False)`; `bufr_dump -p IN.bufr` shows the names")
}

// isZarr reports whether path is a Zarr store of version 2 or 3, the metadata of one, or one in a zip archive.
func isZarr(path string) bool {
	return strings.HasSuffix(path, ".zarr.zip") || slices.ContainsFunc([]string{".zgroup", ".zarray", ".zmetadata", "zarr.json"}, func(name string) bool {
		_, err := os.Stat(filepath.Join(path, name))
		return err == nil || filepath.Base(path) == name
	})
}
