package dataio

import (
	"fmt"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// foreign lists formats that are not read, but that users are likely to try.
var foreign = []struct{ magic, what, cure string }{
	{"\x0e\x03\x13\x01", "an HDF4 file", "convert it to classic NetCDF"},
	{"PK\x05\x06", "an empty zip archive", "write the array with numpy.save"},
	{"\xd0\xcf\x11\xe0", "an old Excel or Office file", "save the sheet as CSV"},
	{"MATLAB 5.0 MAT", "a MATLAB file", "write the array with writematrix"},
	{"MATLAB 7.3 MAT", "a MATLAB file", "write the array with writematrix"},
	{"PAR1\x15", "a Parquet file", "write the table as CSV"},
	{"GRIB\x00", "a GRIB file", "convert it with `cdo -f nc copy IN OUT.nc`"},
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
	const refusal = "this is %s, which cannot be read; %s"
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
