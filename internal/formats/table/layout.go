package table

import (
	"errors"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// A table's layout is judged from this many records or, if they are long, bytes.
const (
	sampleRecords = 200
	sampleBytes   = 256 << 10
)

// record is a line of the sample, split at one candidate separator.
type record struct {
	place
	next           place
	cells          []string
	texts, numbers int   // cells of each kind
	digits         int   // in the cells that are numbers
	beforeBlank    bool  // an empty row follows
	err            error // why it could not be split
}

// layout is one way to read the top of a table.
type layout struct {
	sep    separator
	width  int      // cells in a row
	above  []record // titles
	header *record  // nil if there is none
	body   place    // where the rows start
	digits int      // that this layout reads as numbers
	pairs  bool     // the one column could also be two, of whole numbers, under a title
	err    error    // a record was too wide for memory
}

// detectLayout tries each separator, and of equally good ones takes the first.
func detectLayout(text string) layout {
	if l, ok := labelledLayout(text); ok {
		return l
	}
	if l, ok := rowNamesLayout(text); ok {
		return l
	}
	tabs := tryLayout(text, '\t')
	best := tabs
	for _, sep := range []separator{';', ',', '|', spaces, gaps} {
		if best.err != nil {
			return best
		}
		if l := tryLayout(text, sep); l.err != nil || l.beats(&best) {
			best = l
		}
	}
	// Pairs such as 1,5 under a single name are one column with decimal commas.
	if h := tabs.header; best.sep == ',' && tabs.width == 1 && tabs.digits == best.digits && h != nil && !strings.Contains(h.cells[0], ",") {
		tabs.pairs = true
		return tabs
	}
	return best
}

// beats prefers names over several columns of numbers, then more digits read as
// numbers, then a separator that occurs.
func (l *layout) beats(other *layout) bool {
	switch {
	case l.named() != other.named():
		return l.named()
	case l.digits != other.digits:
		return l.digits > other.digits
	}
	return l.width > 1 && other.width == 1 && (l.digits > 0 || !l.sep.blank())
}

func (l *layout) named() bool {
	if l.header == nil || l.width < 2 || l.digits == 0 || l.header.numbers > 0 {
		return false
	}
	// A row split in the wrong places has text too, such as 5;2.
	if !slices.ContainsFunc(l.header.cells, func(name string) bool { return name != "" && !decimal.StartsAsNumber(name) }) {
		return false
	}
	// Holes between the names suggest tabs that only align.
	names := l.header.cells[:filled(l.header.cells)]
	return l.sep != '\t' || !slices.Contains(names[1:], "")
}

func tryLayout(text string, sep separator) layout {
	records := sample(text, sep)
	l := layout{sep: sep, width: commonWidth(records), body: place{len(text), 1}}
	used := 0
	for _, r := range records {
		if errors.Is(r.err, memory.ErrTooLarge) {
			return layout{err: r.err}
		}
		if len(r.cells) == l.width && r.numbers > 0 {
			l.digits += r.digits
			used = max(used, filled(r.cells))
		}
	}
	// The header is above the first row without text, and has more text than
	// any title or row. Of two such lines the first is taken, so that the second
	// is an error and not a lost row, unless an empty line sets the first apart.
	top := slices.IndexFunc(records, func(r record) bool { return r.texts == 0 })
	if top < 0 {
		top = len(records)
	} else {
		l.above, l.body = records[:top], records[top].place
	}
	for i := range top {
		r := &records[i]
		// Spreadsheets pad a title to the table's width.
		if n := filled(r.cells); len(r.cells) < used || n > l.width || n == 1 && used > 1 && r.numbers == 0 && top < len(records) {
			continue
		}
		h := l.header
		if h == nil || r.texts > h.texts || r.texts == h.texts && h == &records[i-1] && h.beforeBlank && r.numbers == 0 {
			l.above, l.header, l.body = records[:i], r, r.next
		}
	}
	return l
}

// sample splits the first records that are neither empty nor comments.
func sample(text string, sep separator) []record {
	var records []record
	s := scanner{text: text, sep: sep, place: place{0, 1}}
	for size := 0; !s.done() && len(records) < sampleRecords && (size < sampleBytes || len(records) < 10); {
		start, line := s.place, s.peekLine()
		if line == "" && len(records) == 0 || isComment(line) || start.line == 1 && isSeparatorHint(line) {
			s.skipLine()
			continue
		}
		cells, err := s.split(0)
		if err != nil {
			// In a title this does no harm; in a row it is reported later.
			s.place, cells = start, []string{line[:min(len(line), maxCell)]}
			s.skipLine()
		}
		if filled(cells) > 0 || strings.TrimSpace(line) == `""` {
			records = append(records, newRecord(start, s.place, cells))
			records[len(records)-1].err = err
			size += s.offset - start.offset
		} else if len(records) > 0 {
			records[len(records)-1].beforeBlank = true
		}
	}
	return records
}

// isSeparatorHint recognises the first line "sep=;" that is written for Excel.
func isSeparatorHint(line string) bool {
	return len(line) == len("sep=;") && strings.HasPrefix(line, "sep=")
}

func newRecord(start, next place, cells []string) record {
	r := record{place: start, next: next, cells: slices.Clone(cells)}
	wrongSeparator := false
	for _, cell := range cells {
		switch _, kind := decimal.Parse(cell); {
		case kind == decimal.Text:
			r.texts++
			_, kind = decimal.Parse(strings.TrimRight(cell, ",;"))
			wrongSeparator = wrongSeparator || kind.Numeric()
		case kind.Numeric():
			r.numbers++
			for i := range len(cell) {
				if decimal.IsDigit(cell[i]) {
					r.digits++
				}
			}
		}
	}
	if wrongSeparator {
		r.digits = 0
	}
	return r
}

// commonWidth returns the width of the records that hold most of the numbers.
func commonWidth(records []record) int {
	votes, best := map[int]int{}, 0
	for _, r := range records {
		w := len(r.cells)
		votes[w] += 1 + sampleRecords*r.numbers
		if votes[w] > votes[best] {
			best = w
		}
	}
	return best
}
