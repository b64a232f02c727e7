package cf

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// dataset collects fields, which may have come from files that use a name differently.
type dataset struct {
	dims      []dataio.Dimension
	variables []dataio.Variable
}

func (d *dataset) variable(name string) int {
	return slices.IndexFunc(d.variables, func(v dataio.Variable) bool { return v.Name == name })
}

func (d *dataset) has(name string) bool {
	return d.variable(name) >= 0 || slices.ContainsFunc(d.dims, func(dim dataio.Dimension) bool { return dim.Name == name })
}

// safe returns a name like the one given that NetCDF allows, and that can stand in a list of names.
func safe(name string) string {
	const longest = 200 // bytes, which leaves room for a suffix within the format's 256
	name = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.IsControl(r) || r == '/' || r == unicode.ReplacementChar {
			return '_'
		}
		return r
	}, norm.NFC.String(name))
	name = strings.TrimLeftFunc(name, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return cmp.Or(strings.ToValidUTF8(name[:min(len(name), longest)], ""), "analysis")
}

// free returns a safe name that is not in use.
func (d *dataset) free(name string) string {
	return firstOf(name, func(name string) bool { return !d.has(name) })
}

// firstOf returns the first of name, name_2, name_3, … that will do, safely spelt.
func firstOf(name string, ok func(string) bool) string {
	name = safe(name)
	candidate := name
	for k := 2; !ok(candidate); k++ {
		candidate = fmt.Sprintf("%s_%d", name, k)
	}
	return candidate
}

// holds reports whether the named variable is there with the given values.
func (d *dataset) holds(name string, dims []string, data []float64) bool {
	i := d.variable(name)
	return i >= 0 && slices.Equal(d.variables[i].Dims, dims) && floats.Same(d.variables[i].Data, data)
}

// addHeading adds what is new in it, and returns a variable without name or data that it describes.
func (d *dataset) addHeading(h heading) (v dataio.Variable) {
	dims := map[string]string{} // by their names in the heading
	dimension := func(dim dataio.Dimension) string {
		if name, known := dims[dim.Name]; known {
			return name
		}
		own := slices.IndexFunc(h.carried, func(c carried) bool { return c.Name == dim.Name && len(c.Dims) == 1 })
		name := firstOf(dim.Name, func(name string) bool {
			same := slices.ContainsFunc(d.dims, func(other dataio.Dimension) bool { return other.Name == name && other.Len == dim.Len })
			return !d.has(name) || same && (own < 0 || d.holds(name, []string{name}, h.carried[own].Data))
		})
		if dims[dim.Name] = name; !d.has(name) {
			dim.Name = name
			d.dims = append(d.dims, dim)
		}
		return name
	}
	for _, dim := range h.dims {
		v.Dims = append(v.Dims, dimension(dim))
	}

	names, first := map[string]string{}, len(d.variables)
	var auxiliary []string
	for _, c := range h.carried {
		written := c.Variable
		written.Dims = nil
		for k, dim := range c.Dims {
			written.Dims = append(written.Dims, dimension(dataio.Dimension{Name: dim, Len: c.shape[k]}))
		}
		if slices.Equal(c.Dims, []string{c.Name}) {
			written.Name = written.Dims[0]
		} else {
			written.Name = firstOf(c.Name, func(name string) bool { return !d.has(name) || d.holds(name, written.Dims, written.Data) })
			if c.coordinate {
				auxiliary = append(auxiliary, written.Name)
			}
		}
		if names[c.Name] = written.Name; d.variable(written.Name) < 0 {
			d.variables = append(d.variables, written)
		}
	}
	for k := first; k < len(d.variables); k++ {
		d.variables[k].Attrs = referring(inherited(d.variables[k].Attrs), names)
	}
	if auxiliary != nil {
		v.Attrs = []dataio.Attribute{text("coordinates", strings.Join(auxiliary, " "))}
	}
	if mapping := attribute(h.attrs, "grid_mapping"); mapping != "" {
		v.Attrs = append(v.Attrs, referring([]dataio.Attribute{text("grid_mapping", mapping)}, names)...)
	}
	return v
}

// referring returns the attributes with the names that variables are written by. One that
// names a variable which is not written is dropped.
func referring(attrs []dataio.Attribute, names map[string]string) (kept []dataio.Attribute) {
	for _, a := range attrs {
		whole := true
		if slices.Contains(references, a.Name) {
			var words []string
			referents(a, func(word, name string) {
				if name != "" {
					written, found := names[path.Base(name)]
					word, whole = written+word[len(name):], whole && found
				}
				words = append(words, word)
			})
			a.Value = strings.Join(words, " ")
		}
		if whole {
			kept = append(kept, a)
		}
	}
	return kept
}
