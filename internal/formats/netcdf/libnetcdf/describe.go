package libnetcdf

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/trustvar/trustvar/internal/dynlib"
	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// maxDepth bounds the nesting of groups.
const maxDepth = 100

// walk visits a group and then those inside it. The prefix is the group's path and a slash.
func (w *worker) walk(group int32, prefix string, visit func(group int32, prefix string)) {
	if strings.Count(prefix, "/") > maxDepth {
		w.Must(fmt.Errorf("groups are nested more than %d deep; flatten them", maxDepth))
	}
	visit(group, prefix)
	for _, child := range w.list(func(n, ids *int32) int32 { return w.groups(group, n, ids) }) {
		w.walk(child, prefix+w.name(func(name *byte) int32 { return w.groupName(child, name) })+"/", visit)
	}
}

// list calls an inquiry once for the number of identifiers, and again for them.
func (w *worker) list(inquire func(n, ids *int32) int32) []int32 {
	var n int32
	w.check(inquire(&n, nil))
	ids := make([]int32, n+1)
	w.check(inquire(&n, &ids[0]))
	return ids[:n]
}

func (w *worker) name(inquire func(name *byte) int32) string {
	// NetCDF's names have at most 256 bytes, but those of a plain HDF5 file may be longer.
	var buffer [4 << 10]byte
	w.check(inquire(&buffer[0]))
	name, _, _ := bytes.Cut(buffer[:], []byte{0})
	return string(name)
}

func (w *worker) variableIDs(group int32) []int32 {
	return w.list(func(n, ids *int32) int32 { return w.varIDs(group, n, ids) })
}

func (w *worker) variableName(group, id int32) string {
	return w.name(func(name *byte) int32 { return w.variable(group, id, name, nil, nil, nil, nil) })
}

func (w *worker) describe(group, id int32, prefix string, dims map[int32]string) Variable {
	var kind, attrs int32
	v := Variable{Name: prefix + w.variableName(group, id)}
	for _, dim := range w.list(func(n, ids *int32) int32 { return w.variable(group, id, nil, &kind, n, ids, &attrs) }) {
		var length int
		name := w.name(func(name *byte) int32 { return w.dim(group, dim, name, &length) })
		if length < 0 {
			w.Must(fmt.Errorf("dimension %q is impossibly long; %s", name, isolate.Damaged))
		}
		if path, ok := dims[dim]; ok {
			name = path
		}
		v.Dims, v.Shape = append(v.Dims, name), append(v.Shape, length)
	}
	v.Type, v.Attrs = w.plainType(group, kind), w.attributes(group, id, attrs)
	return v
}

// attributes returns the first n, but for those of user-defined types.
func (w *worker) attributes(group, id, n int32) (attrs []Attribute) {
	for number := range n {
		if a := w.attribute(group, id, number); a.Type < TypeString {
			attrs = append(attrs, a)
		}
	}
	return attrs
}

// plainType replaces an enumeration by its integer type.
func (w *worker) plainType(group, kind int32) int {
	const enumeration = 15
	if kind > TypeString {
		var base, class int32
		if w.check(w.userType(group, kind, nil, nil, &base, nil, &class)); class == enumeration {
			return int(base)
		}
	}
	return int(kind)
}

func (w *worker) sizeOf(group, kind int32) (size int) {
	w.check(w.typeSize(group, kind, nil, &size))
	return size
}

func (w *worker) attribute(group, id, number int32) Attribute {
	var kind int32
	var length int
	a := Attribute{Name: w.name(func(name *byte) int32 { return w.attName(group, id, number, name) })}
	w.check(w.att(group, id, a.Name, &kind, &length))
	w.Must(memory.Check(fmt.Sprintf("attribute %q", a.Name), 8*float64(length)))
	switch a.Type = w.plainType(group, kind); {
	case a.Type == TypeString:
		pointers, texts := make([]*byte, length+1), make([]string, length)
		w.check(w.getStrings(group, id, a.Name, &pointers[0]))
		for i := range texts {
			texts[i] = dynlib.GoString(pointers[i])
		}
		a.Type, a.Raw = TypeChar, []byte(strings.Join(texts, ", "))
	case a.Type < TypeString && length > 0:
		a.Raw = make([]byte, length*w.sizeOf(group, kind))
		w.check(w.getAtt(group, id, a.Name, &a.Raw[0]))
	}
	return a
}
