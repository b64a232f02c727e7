package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/formats/units"
)

// labelledLayout recognises aligned columns under a line such as "Data:   y   x":
// a label set apart, and then a name for each number in the row below. Whatever
// is above is prose, as in NIST's reference data, unless it has a row of numbers.
func labelledLayout(text string) (layout, bool) {
	records := sample(text, spaces)
	top := slices.IndexFunc(records, func(r record) bool { return r.texts == 0 || r.err != nil && !strings.Contains(r.cells[0], `"`) })
	if top < 1 {
		return layout{}, false
	}
	h, row := records[top-1], records[top]
	after := strings.TrimPrefix(decimal.SkipBlanks(text[h.offset:]), h.cells[0])
	apart := strings.HasPrefix(after, "  ") || strings.HasPrefix(after, "\t")
	if !strings.HasSuffix(h.cells[0], ":") || !apart || h.texts != len(h.cells) || len(row.cells) != len(h.cells)-1 || row.texts > 0 || hasDecimalComma(row.cells) {
		return layout{}, false
	}
	h.cells = h.cells[1:]
	return layout{sep: spaces, width: len(h.cells), above: records[:top-1], header: &h, body: h.next}, true
}

// commentedHeader returns the names in the last comment above the first row, where
// numpy.savetxt puts them, and the comment's line; or nil. Empty lines and rules
// such as "# -----" may come between.
func (l *layout) commentedHeader(text string, first place) ([]string, int) {
	before, line, number := text[:min(first.offset, len(text))], "", first.line
	for before != "" && strings.Trim(line, "#-=_* \t") == "" {
		before = strings.TrimSuffix(before, "\n")
		start := strings.LastIndexByte(before, '\n') + 1
		before, line, number = before[:start], before[start:], number-1
	}
	if !isComment(line) {
		return nil, 0
	}
	line = strings.TrimLeft(line, "# \t")
	// savetxt writes the header as it is given, whatever separates the values.
	seps := []separator{l.sep, ',', ';', '\t', gaps, spaces}
	if l.sep.blank() {
		seps = seps[1:]
	}
	unlabelled := line
	if label, rest, ok := strings.Cut(line, ":"); ok && len(label) < 10 && slices.Contains([]string{"columns", "fields"}, looseName(label)) {
		unlabelled = rest
	}
	for _, names := range []string{unlabelled, line} {
		for _, sep := range seps {
			s := scanner{text: names, sep: sep}
			cells, err := s.split(0)
			r := newRecord(first, first, cells)
			if err == nil && len(cells) == l.width && r.texts > 0 && r.numbers == 0 {
				return r.cells, number
			}
		}
	}
	return nil, 0
}

// findNamesOverUnits looks for two comments, of names and then of units, as in NDBC's
// files. The lower one has been taken for the names.
func (t *Table) findNamesOverUnits() {
	if t.names == nil {
		return
	}
	s := t.scanner(place{0, 1})
	for s.line < t.namesLine {
		s.skipLine()
	}
	upper, line := t.commentedHeader(t.text, s.place)
	if upper == nil || line != t.namesLine-1 {
		return
	}
	if unitsIn(t.names) > unitsIn(upper) && 2*unitsIn(t.names) >= len(t.names) {
		t.names, t.namesLine, t.units, t.otherNames = upper, line, t.names, t.names
	} else {
		t.otherNames = upper
	}
}

// commonUnit matches units of time, mass and the like, which the package units does not convert.
var commonUnit = regexp.MustCompile(`^([kmµμunc]?(s|g|[lL]|m|mol|V|A|W|J|N|Hz)|h|hr|min|mn|sec|d|day|yr|mo|ppm|ppb|psu|text|-+|[(\[].*[)\]]|.+/.+)$`)

func unitsIn(cells []string) (n int) {
	for _, cell := range cells {
		if units.Of(cell) != "" || commonUnit.MatchString(cell) {
			n++
		}
	}
	return n
}

// rowNamesLayout recognises what R's write.table writes: each row starts with its name,
// and the header has no name for that column. R quotes both. Without the quotes, the
// first line could as well be a title, or lack some other name.
func rowNamesLayout(text string) (layout, bool) {
	if !strings.HasPrefix(text, `"`) {
		return layout{}, false
	}
	for _, sep := range []separator{'\t', ';', ',', spaces} {
		records := sample(text, sep)
		if len(records) < 2 || records[0].err != nil || records[0].texts == 0 || records[1].numbers == 0 {
			continue
		}
		h := records[0]
		h.cells = slices.Insert(h.cells, 0, "")
		if !slices.ContainsFunc(records[1:], func(r record) bool { return text[r.offset] != '"' || len(r.cells) != len(h.cells) }) && slices.ContainsFunc(records[1:], endsFilled) {
			return layout{sep: sep, width: len(h.cells), header: &h, body: h.next}, true
		}
	}
	return layout{}, false
}

// endsFilled is false where a row is longer than the header only because a separator ends it.
func endsFilled(r record) bool { return filled(r.cells) == len(r.cells) }
