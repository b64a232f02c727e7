package runfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// joinedTable is a table, such as a list of stations, whose columns are added to a group's rows.
type joinedTable struct {
	*rowTable
	own, file dataio.File // the group's first file, and this table's

	matches []int       // for each of the group's rows, the first of ours that has its key, or −1
	repeats map[int]int // from each later row that has a key which is in use, to that first one
	keys    []string
}

// joinTo reads the table that is joined to t, and matches their rows.
func (t *rowTable) joinTo(s *spec.Join) error {
	other, err := t.arrays.tableFor(s.Place, &spec.Source{File: s.File, Variable: s.By[0].Joined})
	if err != nil {
		return err
	}
	j := &joinedTable{rowTable: other, own: t.parts[0].file, file: other.parts[0].file, repeats: map[int]int{}}
	var own, joined [][]string
	for _, by := range s.By {
		left, err := t.readText(&spec.Source{Variable: by.Own})
		if err != nil {
			return s.Wrap(err)
		}
		right, err := other.readText(&spec.Source{Variable: by.Joined})
		if err != nil {
			return s.Wrap(err)
		}
		own, joined = append(own, respell(left, right)), append(joined, right)
	}
	j.keys = compoundKeys(joined)
	j.match(compoundKeys(own))
	t.join = j
	return nil
}

// respell replaces each unknown key by the known key that is the same number, if there is
// exactly one. So 3772 finds 03772, while 007 and 7 can still be two stations.
func respell(keys, known []string) []string {
	exact, byNumber := map[string]bool{}, map[float64][]string{}
	for _, key := range known {
		if x, ok := plainNumber(key); ok && !exact[key] {
			byNumber[x] = append(byNumber[x], key)
		}
		exact[key] = true
	}
	for i, key := range keys {
		if x, ok := plainNumber(key); ok && !exact[key] && len(byNumber[x]) == 1 {
			keys[i] = byNumber[x][0]
		}
	}
	return keys
}

// plainNumber reads a key as a number. It refuses exponents, since 1E2 is the code of an airfield,
// and more digits than a float64 holds.
func plainNumber(text string) (float64, bool) {
	if len(text) > 15 || strings.Trim(text, "0123456789.-") != "" {
		return 0, false
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil
}

// compoundKeys makes one key of each row's cells. It is "" if any of them is.
func compoundKeys(columns [][]string) []string {
	keys := slices.Clone(columns[0])
	for _, column := range columns[1:] {
		for i, cell := range column {
			if keys[i] != "" && cell != "" {
				keys[i] += "\x00" + cell
			} else {
				keys[i] = ""
			}
		}
	}
	return keys
}

func (j *joinedTable) match(keys []string) {
	first := map[string]int{}
	for row, key := range slices.Backward(j.keys) {
		first[key] = row
	}
	used := make([]bool, len(j.keys))
	j.matches = slices.Repeat([]int{-1}, len(keys))
	for i, key := range keys {
		if row, found := first[key]; found && key != "" {
			j.matches[i], used[row] = row, true
		}
	}
	for row, key := range j.keys {
		if first[key] != row && used[first[key]] {
			j.repeats[row] = first[key]
		}
	}
}

// adds reports whether a column is the joined table's. One that the group's own file has is not.
func (j *joinedTable) adds(name string) bool {
	if j == nil || slices.Contains(j.own.Names(), name) {
		return false
	}
	has := func(f dataio.File) bool { // by whatever spellings the format allows
		_, err := dataio.ReadText(f, name, nil)
		return err == nil
	}
	return slices.Contains(j.file.Names(), name) || !has(j.own) && has(j.file)
}

// lacks reports whether there is a joined table and it has no row for row i of the group.
func (j *joinedTable) lacks(i int) bool { return j != nil && j.matches[i] < 0 }

// gatherJoined is gather for a column of the joined table. Its rows may repeat a key, if they agree.
func gatherJoined[T any](j *joinedTable, name string, absent T, read cells[T]) ([]T, error) {
	column, err := gather(j.rowTable, name, absent, read)
	if err != nil {
		return nil, err
	}
	for row := range column {
		if first, repeated := j.repeats[row]; repeated && fmt.Sprint(column[row]) != fmt.Sprint(column[first]) {
			places := j.places()
			return nil, fmt.Errorf("%s and %s both have the key %q, but differ in %q; keep one of them, or join by more columns",
				places.describe(first), places.describe(row), strings.Split(j.keys[row], "\x00"), name)
		}
	}
	return take(column, j.matches, absent), nil
}

// joinedFile has the columns of two files, each as it is stored.
type joinedFile struct{ own, joined dataio.File }

func (f joinedFile) Names() []string { return slices.Concat(f.own.Names(), f.joined.Names()) }

func (f joinedFile) Read(name string, at map[string]int) (dataio.Array, error) {
	a, err := f.own.Read(name, at)
	if err != nil {
		if a, err := f.joined.Read(name, at); err == nil {
			return a, nil
		}
	}
	return a, err
}
