package libnetcdf

import (
	"time"

	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
)

var libnetcdf = isolate.Library{
	Name: "libnetcdf", Versions: [2]int{7, 30}, Variable: "TRUSTVAR_LIBNETCDF", Format: "NetCDF-4", Patience: 10 * time.Second,
	Install: "Debian 12: `apt install libnetcdf19`; any Debian or Ubuntu: `apt install netcdf-bin`; Fedora: `dnf install netcdf`; macOS: `brew install netcdf`",
	Convert: "convert the file to classic NetCDF with `nccopy -k cdf5 IN.nc OUT.nc` (flatten groups first: `ncks -G : IN.nc FLAT.nc`)",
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

func (l *library) symbols() map[string]any {
	return map[string]any{
		"nc_strerror": &l.strerror, "nc_open": &l.open, "nc_inq_grps": &l.groups, "nc_inq_grpname": &l.groupName,
		"nc_inq_varids": &l.varIDs, "nc_inq_dimids": &l.dimIDs, "nc_inq_dim": &l.dim, "nc_inq_var": &l.variable,
		"nc_inq_user_type": &l.userType, "nc_inq_type": &l.typeSize, "nc_inq_attname": &l.attName, "nc_inq_att": &l.att,
		"nc_get_att": &l.getAtt, "nc_get_att_string": &l.getStrings, "nc_inq_var_chunking": &l.chunking,
		"nc_set_var_chunk_cache": &l.setCache, "nc_get_vara": &l.getVariable, "nc_free_string": &l.freeStrings, "nc_inq_natts": &l.fileAttrs,
	}
}
