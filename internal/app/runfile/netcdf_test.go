package runfile_test

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/testkit"
)

// netCDF returns the content of a file whose dimensions have the given lengths.
func netCDF(lengths map[string]int, global []dataio.Attribute, variables ...dataio.Variable) string {
	var dims []dataio.Dimension
	for _, name := range slices.Sorted(maps.Keys(lengths)) {
		dims = append(dims, dataio.Dimension{Name: name, Len: lengths[name]})
	}
	var b strings.Builder
	return testkit.Must(&b, dataio.WriteNetCDF(&b, dims, global, variables)).String()
}

// variable takes a name and its dimensions, and attributes as name=value with ; between.
func variable(declaration, attrs string, data ...float64) dataio.Variable {
	words := strings.Fields(declaration)
	v := dataio.Variable{Name: words[0], Dims: words[1:], Data: data}
	for attr := range strings.FieldsFuncSeq(attrs, func(r rune) bool { return r == ';' }) {
		name, text, _ := strings.Cut(attr, "=")
		a := dataio.Attribute{Name: name, Value: text}
		if x, err := strconv.ParseFloat(text, 64); err == nil {
			a.Value = x
		}
		v.Attrs = append(v.Attrs, a)
	}
	return v
}

// cdf is netCDF for variables given as "name(dim,dim) attribute=value;attribute=value". All their
// attributes are stored as text, even numbers.
func cdf(lengths map[string]int, variables map[string][]float64) string {
	var all []dataio.Variable
	for _, text := range slices.Sorted(maps.Keys(variables)) {
		name, rest, _ := strings.Cut(text, "(")
		along, attributes, _ := strings.Cut(rest, ")")
		v := dataio.Variable{Name: name, Dims: strings.FieldsFunc(along, func(r rune) bool { return r == ',' }), Data: variables[text]}
		for attribute := range strings.SplitSeq(strings.TrimSpace(attributes), ";") {
			if key, value, found := strings.Cut(attribute, "="); found {
				v.Attrs = append(v.Attrs, dataio.Attribute{Name: key, Value: value})
			}
		}
		all = append(all, v)
	}
	return netCDF(lengths, nil, all...)
}
