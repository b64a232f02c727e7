package table

import (
	"fmt"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// separator is the byte between cells, or one of the two kinds of white space.
type separator byte

const (
	spaces separator = ' ' // any run of blanks
	gaps   separator = 2   // a tab or at least two blanks, so that a cell may hold single ones
)

func (s separator) blank() bool { return s == spaces || s == gaps }

func (s separator) String() string {
	switch s {
	case ',':
		return "commas"
	case ';':
		return "semicolons"
	case '\t':
		return "tabs"
	case '|':
		return "bars"
	}
	return "spaces"
}

// place is where a record starts.
type place struct{ offset, line int }

// scanner splits text into records. Unlike encoding/csv it takes padding around
// quotes and aligned columns, can restart at any record, and copies nothing.
type scanner struct {
	text  string
	sep   separator
	place // of the next record
	cells []string
}

func (s *scanner) done() bool { return s.offset >= len(s.text) }

// peekLine returns the rest of the current line.
func (s *scanner) peekLine() string {
	line, _, _ := strings.Cut(s.text[s.offset:], "\n")
	return line
}

func (s *scanner) skipLine() {
	s.offset += len(s.peekLine()) + 1
	s.line++
}

// split returns the cells of the next record, without padding or quotes; doubled
// quotes inside stay doubled. They are valid until the next call. A positive
// limit stops after that many cells, in the middle of the record.
func (s *scanner) split(limit int) ([]string, error) {
	s.cells = s.cells[:0]
	for {
		if !s.sep.blank() && s.plainCells(limit) {
			return s.cells, nil
		}
		if err := s.makeRoom(); err != nil {
			return nil, err
		}
		s.skipPadding()
		var cell string
		if !s.done() && s.text[s.offset] == '"' {
			var err error
			if cell, err = s.quoted(); err != nil {
				return nil, err
			}
		} else {
			cell = s.bare()
		}
		if len(cell) > maxCell {
			return nil, fmt.Errorf("line %d, column %d: the cell is longer than the limit of %d MiB; check the separators and quotes", s.line, len(s.cells)+1, maxCell>>20)
		}
		s.cells = append(s.cells, trim(cell))
		s.skipPadding()
		if s.done() || s.text[s.offset] == '\n' || len(s.cells) == limit {
			s.offset++
			s.line++
			return s.cells, nil
		}
		if !s.sep.blank() {
			s.offset++
		}
	}
}

// maxCell is the most bytes in a cell.
const maxCell = 1 << 20

// makeRoom checks the memory before a very wide record grows further.
func (s *scanner) makeRoom() error {
	const bytesPerCell = 8 * 16 // finding the layout holds a record several times
	if n := len(s.cells); n == cap(s.cells) && n > 1<<14 {
		return memory.Check(fmt.Sprintf("line %d, with over %d cells,", s.line, n), bytesPerCell*float64(n))
	}
	return nil
}

func (s *scanner) skipPadding() {
	for !s.done() && (s.text[s.offset] == ' ' || s.text[s.offset] == '\t' && s.sep != '\t') {
		s.offset++
	}
}

func (s *scanner) bare() string {
	var n int
	rest := s.text[s.offset:]
	if s.sep.blank() {
		for n = wordEnd(rest, 0); n < len(rest) && !s.endsAligned(rest[n:]); {
			n = wordEnd(rest, n+1)
		}
	} else {
		n = cellEnd(rest, 0, byte(s.sep))
	}
	s.offset += n
	return rest[:n]
}

func (s *scanner) endsAligned(rest string) bool {
	if rest[0] == ' ' {
		return s.sep == spaces || len(rest) == 1 || rest[1] == ' ' || rest[1] == '\t'
	}
	return rest[0] == '\t' || rest[0] == '\n'
}

func (s *scanner) quoted() (string, error) {
	rest, n := s.text[s.offset+1:], 0
	for {
		i := strings.IndexByte(rest[n:], '"')
		if i < 0 {
			return "", s.badQuote("is never closed")
		}
		n += i + 1
		if n == len(rest) || rest[n] != '"' {
			break
		}
		n++
	}
	s.offset += 1 + n
	closed := s.offset
	s.skipPadding()
	ended := s.done() || s.text[s.offset] == '\n' || s.text[s.offset] == byte(s.sep)
	if !ended && (!s.sep.blank() || s.offset == closed) {
		return "", s.badQuote("is not closed at the end of the cell")
	}
	s.line += strings.Count(rest[:n], "\n")
	return rest[:n-1], nil
}

func (s *scanner) badQuote(problem string) error {
	return fmt.Errorf(`line %d, column %d: the opening quote %s; close it, and write a quote inside a cell as ""`, s.line, len(s.cells)+1, problem)
}

// isComment reports whether a line starts with # other than as one of a
// spreadsheet's error values, which stand for cells.
func isComment(line string) bool {
	line, ok := strings.CutPrefix(decimal.SkipBlanks(line), "#")
	if !ok {
		return false
	}
	for _, value := range []string{"N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"} {
		if strings.HasPrefix(line, value) {
			return false
		}
	}
	return true
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}
