package grib

import (
	"fmt"
	"slices"
)

// series is the fields that make one variable. They differ only in member, time and level.
type series struct {
	fields []*field
	suffix string // sets it apart from others with the same short name
}

// groupBy keeps the order in which the keys first appear.
func groupBy(fields []*field, key func(*field) string) (keys []string, groups map[string][]*field) {
	groups = map[string][]*field{}
	for _, f := range fields {
		k := key(f)
		if groups[k] == nil {
			keys = append(keys, k)
		}
		groups[k] = append(groups[k], f)
	}
	return keys, groups
}

// sortIntoSeries puts each field into one series.
func sortIntoSeries(fields []*field) (all []series) {
	names, groups := groupBy(fields, func(f *field) string { return f.short })
	for _, name := range names {
		all = append(all, series{fields: groups[name]})
	}
	always := func(series) bool { return true }
	all = divide(all, always, func(f *field) string { return f.levelType })
	all = divide(all, always, func(f *field) string { return f.Texts["stepType"] })
	all = divide(all, always, func(f *field) string { return fmt.Sprint("grid", f.grid.number) })
	all = divide(all, always, (*field).product)
	all = divide(all, series.clashes, func(f *field) string { return fmt.Sprint(f.Numbers["endStep"]-f.Numbers["startStep"], "h") })
	all = divide(all, series.clashes, func(f *field) string { return fmt.Sprint("to", f.Numbers["bottomLevel"]) })
	copies := map[*field]int{}
	for _, s := range all {
		seen := map[[4]float64]int{}
		for _, f := range s.fields {
			seen[f.slot()]++
			copies[f] = seen[f.slot()]
		}
	}
	return divide(all, always, func(f *field) string { return fmt.Sprint("copy", copies[f]) })
}

// divide splits the chosen series whose fields differ in a key, and adds the key to their suffixes.
func divide(all []series, chosen func(series) bool, key func(*field) string) (divided []series) {
	for _, s := range all {
		keys, groups := groupBy(s.fields, key)
		if len(keys) == 1 || !chosen(s) {
			divided = append(divided, s)
			continue
		}
		for _, k := range keys {
			if k == "" {
				divided = append(divided, series{groups[k], s.suffix + "_plain"})
			} else {
				divided = append(divided, series{groups[k], s.suffix + "_" + k})
			}
		}
	}
	return divided
}

// clashes reports whether two fields have the same member, time and level.
func (s series) clashes() bool {
	seen := map[[4]float64]bool{}
	for _, f := range s.fields {
		seen[f.slot()] = true
	}
	return len(seen) < len(s.fields)
}

// distinct returns the values that the fields have of something, in rising order.
func (s series) distinct(of func(*field) float64) []float64 {
	values := make([]float64, len(s.fields))
	for i, f := range s.fields {
		values[i] = of(f)
	}
	slices.Sort(values)
	return slices.Compact(values)
}
