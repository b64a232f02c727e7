package runfile

import (
	"fmt"
	"slices"
	"sort"
)

// rowPlaces says where the rows of a group were given, and holds on to none of their files.
type rowPlaces []filePlaces

// filePlaces says where in one file its rows are.
type filePlaces struct {
	path  string
	first int   // the group's row at which the file begins
	lines []int // nil unless it is a table

	dims  []string
	shape []int
}

// describe names row i of the group.
func (p rowPlaces) describe(i int) string {
	f := p[sort.Search(len(p), func(k int) bool { return p[k].first > i })-1]
	i -= f.first
	if f.lines != nil {
		return fmt.Sprintf("%s:%d", f.path, f.lines[i])
	}
	if len(f.dims) < 2 {
		return fmt.Sprintf("%s, index %d", f.path, i)
	}
	indices := ""
	for d, dim := range slices.Backward(f.dims) {
		indices, i = fmt.Sprintf(", %q %d%s", dim, i%f.shape[d], indices), i/f.shape[d]
	}
	return f.path + indices
}
