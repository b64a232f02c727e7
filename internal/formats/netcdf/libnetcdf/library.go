package libnetcdf

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/trustvar/trustvar/internal/dynlib"
)

// libraryVariable names the library to load in place of the system's.
const libraryVariable = "TRUSTVAR_LIBNETCDF"

// libraries lists the names to try, in order.
func libraries() []string {
	if name := os.Getenv(libraryVariable); name != "" {
		return []string{name}
	}
	var names []string
	plain := "libnetcdf.so"
	if runtime.GOOS == "darwin" {
		plain = "libnetcdf.dylib"
		// Homebrew on each architecture, then MacPorts. A bare name would also be
		// sought in the current folder.
		for _, dir := range []string{"/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/"} {
			names = append(names, dir+plain)
		}
	} else {
		// The name without a version comes only with the development package.
		names = append(names, plain)
		for version := 30; version >= 7; version-- {
			names = append(names, fmt.Sprint(plain, ".", version))
		}
	}
	if prefix := os.Getenv("CONDA_PREFIX"); prefix != "" {
		names = append(names, filepath.Join(prefix, "lib", plain))
	}
	return names
}

// library holds functions of netcdf.h. Each returns a status, which is 0 for success.
type library struct {
	strerror    func(status int32) string
	open        func(path string, mode int32, group *int32) int32
	groups      func(group int32, n, ids *int32) int32
	groupName   func(group int32, name *byte) int32
	varIDs      func(group int32, n, ids *int32) int32
	dimIDs      func(group int32, n, ids *int32, withParents int32) int32
	dim         func(group, id int32, name *byte, length *int) int32
	variable    func(group, id int32, name *byte, kind, rank, dims, attrs *int32) int32
	userType    func(group, kind int32, name *byte, size *int, base *int32, fields *int, class *int32) int32
	typeSize    func(group, kind int32, name *byte, size *int) int32
	attName     func(group, id, number int32, name *byte) int32
	att         func(group, id int32, name string, kind *int32, length *int) int32
	getAtt      func(group, id int32, name string, values *byte) int32
	getStrings  func(group, id int32, name string, values **byte) int32
	freeStrings func(n int, pointers *byte) int32
	fileAttrs   func(group int32, n *int32) int32
	chunking    func(group, id int32, storage *int32, lengths *int) int32
	setCache    func(group, id int32, bytes, slots int, preemption float32) int32
	getVariable func(group, id int32, start, count *int, values *byte) int32
}

func load(names []string) (*library, error) {
	var first error
	for _, name := range names {
		so, err := dynlib.Open(name)
		if err == nil {
			return bind(so, name)
		}
		if first == nil {
			first = err
		}
	}
	return nil, fmt.Errorf("NetCDF-4 needs libnetcdf, which could not be loaded (%w); install it (Debian 12: `apt install libnetcdf19`; "+
		"any Debian or Ubuntu: `apt install netcdf-bin`; Fedora: `dnf install netcdf`; macOS: `brew install netcdf`), set %s to its path, or %s",
		first, libraryVariable, convert)
}

func bind(so *dynlib.Library, name string) (*library, error) {
	l := &library{}
	for symbol, fn := range map[string]any{
		"nc_strerror": &l.strerror, "nc_open": &l.open, "nc_inq_grps": &l.groups, "nc_inq_grpname": &l.groupName,
		"nc_inq_varids": &l.varIDs, "nc_inq_dimids": &l.dimIDs, "nc_inq_dim": &l.dim, "nc_inq_var": &l.variable,
		"nc_inq_user_type": &l.userType, "nc_inq_type": &l.typeSize, "nc_inq_attname": &l.attName, "nc_inq_att": &l.att,
		"nc_get_att": &l.getAtt, "nc_get_att_string": &l.getStrings, "nc_inq_var_chunking": &l.chunking,
		"nc_set_var_chunk_cache": &l.setCache, "nc_get_vara": &l.getVariable, "nc_free_string": &l.freeStrings, "nc_inq_natts": &l.fileAttrs,
	} {
		if !so.Bind(fn, symbol) {
			return nil, fmt.Errorf("%s lacks %s, so it is not a libnetcdf that reads NetCDF-4; set %s to one that does, or %s", name, symbol, libraryVariable, convert)
		}
	}
	return l, nil
}
