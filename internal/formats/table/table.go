// Package table reads columns of numbers from delimited or aligned text.
package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Table is delimited or aligned text. Opening it finds the rows; a cell becomes
// a number only when its column is read.
type Table struct {
	text string
	layout
	names      []string // one for each column; nil if there is no header
	namesLine  int
	otherNames []string // in the other of two comments that could each be the header
	units      []string // like names; nil if the file gives none
	columns    int      // the width without the columns at the right that are wholly empty
	rows       []place
	skipped    SkippedLines
	marks      []marks // for each column; nil if no number can have a decimal comma
}

// Parse finds the layout and the rows of decoded text.
func Parse(text string) (*Table, error) {
	t := &Table{text: text, layout: detectLayout(text)}
	if t.err != nil {
		return nil, t.err
	}
	t.findNames()
	t.countAbove()
	lines := strings.Count(text, "\n") + 1
	if err := memory.Check(fmt.Sprintf("a table of %d lines", lines), 16*float64(lines)); err != nil {
		return nil, err
	}
	t.rows = make([]place, 0, lines)
	commas, err := t.findRows()
	if err != nil {
		return nil, err
	}
	if len(t.rows) == 0 {
		return nil, fmt.Errorf("the file has no rows of data, only a header, titles or comments%.0w", formats.ErrEmpty)
	}
	if err := t.checkSummary(); err != nil {
		return nil, err
	}
	if t.names != nil {
		t.names = append(t.names, make([]string, t.width)...)[:t.columns]
	}
	// Semicolons are the habit of countries that write 1.250 for 1250.
	if commas || t.sep == ';' {
		if err := t.findMarks(); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Table) findNames() {
	// A row with text, such as a label or a code for a missing value, looks like a
	// header, unless there is a better one in a comment above all such rows.
	first := t.header
	if len(t.above) > 0 && !slices.ContainsFunc(t.above, func(r record) bool { return len(r.cells) != t.width }) {
		first = &t.above[0]
	}
	if h := t.header; h == nil {
		t.names, t.namesLine = t.commentedHeader(t.text, t.body)
	} else if names, line := t.commentedHeader(t.text, first.place); names != nil && first.numbers > 0 && (first != h || len(t.above) == 0) {
		t.names, t.namesLine, t.header, t.above, t.body = names, line, nil, nil, first.place
	} else {
		t.names, t.namesLine = h.cells, h.line
	}
	if t.header == nil {
		t.findNamesOverUnits()
	}
	for i, name := range t.names {
		t.names[i] = strings.ReplaceAll(name, `""`, `"`)
	}
	t.columns = max(1, filled(t.names))
}

// findRows checks the shape of every row and notes where it starts. It reports
// whether any number has a comma in it.
func (t *Table) findRows() (commas bool, err error) {
	s := t.scanner(t.body)
	blank := 0 // the first empty line so far
	labelled := t.startsWithText()
	for t.plainRows(s); !s.done(); t.plainRows(s) {
		start := s.place
		if text := s.text[s.offset:]; text[0] <= '#' && isComment(text) {
			line := s.peekLine()
			t.skipped.Comments++
			if labelled && t.mayBeRow(line) {
				return false, fmt.Errorf("line %d, column 1: the # may start a comment or a label; put the cell in quotes to keep the row, or a space after the # to leave it out", start.line)
			}
			s.skipLine()
			continue
		}
		cells, err := s.split(0)
		if err != nil {
			return false, err
		}
		line := s.text[start.offset : s.offset-1]
		if filled(cells) == 0 && (t.width > 1 || !strings.Contains(line, `"`)) {
			t.skipped.Empty++
			if blank == 0 {
				blank = start.line
			}
			continue
		}
		if blank > 0 && t.width == 1 {
			return false, fmt.Errorf("line %d is empty, which in a single column may or may not be a missing value; write NaN there or delete the line", blank)
		}
		if err := t.checkRow(cells, start, s.place); err != nil {
			return false, err
		}
		t.rows = append(t.rows, start)
		t.columns = max(t.columns, filled(cells))
		if !commas && t.hasCommaInCell(line, len(cells)) {
			commas = hasDecimalComma(cells)
		}
	}
	return commas, nil
}

func (t *Table) hasCommaInCell(record string, cells int) bool {
	if t.sep == ',' {
		return strings.Count(record, ",") >= cells
	}
	return strings.IndexByte(record, ',') >= 0
}

func (t *Table) scanner(at place) *scanner {
	return &scanner{text: t.text, sep: t.sep, place: at}
}

func (t *Table) checkRow(cells []string, start, next place) error {
	want := t.width
	if t.header != nil && len(cells) == t.width && filled(cells) > len(t.header.cells) {
		want = len(t.header.cells)
	}
	if len(cells) != want {
		cure := "give every row the same number, with NaN for a missing value"
		if len(cells) > want && t.sep != '\t' {
			cure = fmt.Sprintf("put quotes around a cell that holds %v", t.sep)
		}
		return fmt.Errorf("line %d has %s, separated by %v, where the table has %d (column %d is the first to differ); %s, or start the line with # if it is not data",
			start.line, message.Plural(len(cells), "cell"), t.sep, want, min(len(cells), want)+1, cure)
	}
	if next.line > start.line+1 && t.swallowsRows(t.text[start.offset:next.offset-1]) {
		return fmt.Errorf("line %d: a quote opens here and closes on line %d, which makes one cell of what look like several rows; remove the stray quotes", start.line, next.line-1)
	}
	return nil
}

// swallowsRows reports whether each line of a record would be a row without the quotes.
func (t *Table) swallowsRows(record string) bool {
	if len(record) > 4*maxCell {
		record = record[:strings.LastIndexByte(record[:4*maxCell], '\n')+1] // enough to judge by
	}
	s := scanner{text: strings.ReplaceAll(record, `"`, "'"), sep: t.sep}
	for !s.done() {
		if cells, err := s.split(0); err != nil || len(cells) != t.width {
			return false
		}
	}
	return true
}

// mayBeRow reports whether a comment is like "#12,45.0,7.5", where #12 could be a label.
func (t *Table) mayBeRow(comment string) bool {
	s := scanner{text: comment, sep: t.sep}
	cells, err := s.split(0)
	return err == nil && len(cells) == t.width && len(cells[0]) > 1 && cells[0][1] != ' ' && newRecord(s.place, s.place, cells).numbers > 0
}

// startsWithText reports whether the first cell of the first row is anything but a number.
func (t *Table) startsWithText() bool {
	s := t.scanner(t.body)
	for !s.done() && isComment(s.peekLine()) {
		s.skipLine()
	}
	if s.done() {
		return true
	}
	cells, err := s.split(1)
	if err != nil {
		return true
	}
	_, kind := decimal.Parse(cells[0])
	return !kind.Numeric()
}
