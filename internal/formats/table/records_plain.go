package table

import (
	"math/bits"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
)

// plainCells is a short cut through cells that start with neither padding nor a
// quote. It reports whether it finished the record.
func (s *scanner) plainCells(limit int) bool {
	text, cells, start := s.text, s.cells, s.offset
	finished := false
	for !finished && start < len(text) && text[start] > '"' && len(cells) < cap(cells) {
		end := cellEnd(text, start, byte(s.sep))
		if end-start > maxCell {
			break
		}
		cells, start = append(cells, trim(text[start:end])), end+1
		finished = end == len(text) || text[end] == '\n' || len(cells) == limit
	}
	if s.cells, s.offset = cells, start; finished {
		s.line++
	}
	return finished
}

// cellEnd returns where the next separator or line end is, looking at eight bytes at a time.
func cellEnd(text string, i int, sep byte) int {
	for ; i+8 <= len(text); i += 8 {
		word := decimal.EightBytes(text[i:])
		if found := matches(word, sep) | matches(word, '\n'); found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(text) && text[i] != sep && text[i] != '\n' {
		i++
	}
	return i
}

// wordEnd returns where the next space or control character is.
func wordEnd(text string, i int) int {
	for ; i+8 <= len(text); i += 8 {
		word := decimal.EightBytes(text[i:])
		if found := (word - decimal.Ones*(' '+1)) &^ word & (decimal.Ones << 7); found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(text) && text[i] > ' ' {
		i++
	}
	return i
}

func trim(cell string) string {
	if cell != "" && int8(cell[0]) > ' ' && int8(cell[len(cell)-1]) > ' ' {
		return cell
	}
	return strings.TrimSpace(cell)
}

// plainRows is a short cut through rows that findRows would have nothing to say about.
func (t *Table) plainRows(s *scanner) {
	if t.sep.blank() || t.width < 2 || t.columns < t.width || t.header != nil && len(t.header.cells) < t.width {
		return
	}
	text, sep := s.text, byte(t.sep)
	for !s.done() && int8(text[s.offset]) > '#' && text[s.offset] != sep {
		end, seps, plain := scanLine(text, s.offset, sep)
		if !plain || seps != t.width-1 || end-s.offset > maxCell || sep != ',' && strings.IndexByte(text[s.offset:end], ',') >= 0 {
			return
		}
		t.rows = append(t.rows, s.place)
		s.place = place{end + 1, s.line + 1}
	}
}

// scanLine returns the end of a line and the separators in it. It gives up at a
// quote, and near the end of the text.
func scanLine(text string, i int, sep byte) (end, seps int, ok bool) {
	for ; i+8 <= len(text); i += 8 {
		word := decimal.EightBytes(text[i:])
		found := matches(word, sep)
		if stop := matches(word, '\n') | matches(word, '"'); stop != 0 {
			end = i + bits.TrailingZeros64(stop)/8
			return end, seps + bits.OnesCount64(found&(stop-1)&^stop), text[end] == '\n'
		}
		seps += bits.OnesCount64(found)
	}
	return 0, 0, false
}

// matches sets the top bit of each byte of a word that equals c.
func matches(word uint64, c byte) uint64 {
	const low = decimal.Ones * 0x7f
	x := word ^ decimal.Ones*uint64(c)
	return ^(x&low + low | x | low)
}

// plainNumbers is a short cut that fills dst from a row's columns from first on,
// if they are bare numbers with decimal points. It reports whether they are.
func (t *Table) plainNumbers(dst []float64, offset, first int) bool {
	text, sep := t.text, byte(t.sep)
	if t.sep.blank() || t.marks != nil {
		return false
	}
	for range first {
		if offset >= len(text) || text[offset] <= '"' {
			return false
		}
		offset = cellEnd(text, offset, sep) + 1
	}
	for k := range dst {
		v, n := decimal.Scan(text[min(offset, len(text)):])
		if offset += n; n == 0 || offset >= len(text) || text[offset] != sep && text[offset] != '\n' {
			return false
		}
		dst[k], offset = v, offset+1
	}
	return true
}
