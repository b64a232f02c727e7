package table

import "strings"

// SkippedLines counts the lines of a table that are neither a row nor the header.
type SkippedLines struct {
	Titles   int // text above the header or the first row
	Comments int
	Empty    int // also those with only separators
}

// Skipped returns what was passed over.
func (t *Table) Skipped() SkippedLines { return t.skipped }

// Line returns the 1-based text line on which a row starts, or 0 if there is no such row.
func (t *Table) Line(row int) int {
	if row < 0 || row >= len(t.rows) {
		return 0
	}
	return t.rows[row].line
}

// countAbove counts the lines that come before the rows, apart from the header.
func (t *Table) countAbove() {
	s := t.scanner(place{0, 1})
	for ; !s.done() && s.offset < t.body.offset; s.skipLine() {
		switch line := s.peekLine(); {
		case s.line == t.namesLine, t.header != nil && s.line > t.namesLine:
		case isComment(line):
			t.skipped.Comments++
		case strings.TrimSpace(strings.Trim(line, " \t\""+string(rune(t.sep)))) == "":
			t.skipped.Empty++
		default:
			t.skipped.Titles++
		}
	}
}
