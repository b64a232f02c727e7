package market

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
)

func (p *parser) readEntries() error {
	read := p.readArray
	if p.sparse {
		read = p.readCoordinates
	}
	unterminated := !strings.HasSuffix(p.rest, "\n")
	if err := read(); err != nil {
		return err
	}
	// A cut inside the last number leaves a valid one. It shows only where all
	// the others were printed to one width, with an exponent.
	if unterminated && p.rest == "" && p.entries > 3 && p.sameLength == p.entries-1 {
		if last, _ := decimal.CutSign(p.fields[len(p.fields)-1]); len(last) < p.valueLength {
			return fmt.Errorf("the file seems truncated: the last value %s is shorter than all the others; if it is right, end the line", formats.Quote(last))
		}
	}
	if p.next() {
		return fmt.Errorf("%s follows the %d entries that the size line announces; correct the size or remove the rest", p.quoteLine(), p.entries)
	}
	return nil
}

// nextEntry moves to entry k, which should have these fields.
func (p *parser) nextEntry(k int, want ...string) error {
	if !p.next() {
		return fmt.Errorf("the file is truncated: it ends after %d of the %d entries that the size line announces", k, p.entries)
	}
	if len(p.fields) != len(want) {
		return fmt.Errorf("entry %d of %d is %s, but should be %q; the line is cut short or does not match the banner", k+1, p.entries, p.quoteLine(), strings.Join(want, " "))
	}
	return nil
}

func (p *parser) value(field string) (float64, error) {
	v, kind := decimal.Parse(field)
	if word, _ := decimal.CutSign(field); kind == decimal.Point || strings.EqualFold(word, "nan") {
		p.noteLength(word)
		return v, nil
	}
	return 0, fmt.Errorf("%s is not a number; write it like -1234.5 or 1.2e3", formats.Quote(field))
}

func (p *parser) noteLength(word string) {
	if p.valueLength == 0 && p.sameLength == 0 && !strings.ContainsAny(word, "eEdD") {
		p.sameLength = -1 // the first value has no exponent, so widths tell nothing
	} else if p.valueLength == 0 && p.sameLength == 0 {
		p.valueLength = len(word)
	}
	if len(word) == p.valueLength {
		p.sameLength++
	}
}

// readArray reads column after column, and of a symmetric matrix the lower triangle.
func (p *parser) readArray() (err error) {
	if p.Dense, err = formats.Allocate([]int{p.Rows, p.Cols}); err != nil {
		return err
	}
	k := 0
	for j := range p.Cols {
		first := 0
		if p.mirror > 0 {
			first = j
		} else if p.mirror < 0 {
			first = j + 1
		}
		for i := first; i < p.Rows; i, k = i+1, k+1 {
			v, ok := p.plainValue(p.rest)
			if !ok {
				if err := p.nextEntry(k, "value"); err != nil {
					return err
				}
				if v, err = p.value(p.fields[0]); err != nil {
					return err
				}
			}
			p.Dense[i*p.Cols+j] = v
			if p.mirror != 0 {
				p.Dense[j*p.Cols+i] = p.mirror * v
			}
		}
	}
	return nil
}

func (p *parser) readCoordinates() error {
	want, room := []string{"row", "column", "value"}, p.entries
	if p.pattern {
		want = want[:2]
	}
	if p.mirror != 0 {
		room *= 2
	}
	if err := p.Reserve(room); err != nil {
		return err
	}
	triangles := triangles{entries: p.entries}
	for k := range p.entries {
		i, j, v, ok := p.plainCoordinate()
		if !ok {
			err := p.nextEntry(k, want...)
			if err == nil {
				i, j, v, err = p.coordinate()
			}
			if err != nil {
				return err
			}
		}
		if p.mirror == 0 || i == j {
			p.Add(i, j, v)
			continue
		}
		if err := triangles.check(i, j, &p.Matrix); err != nil {
			return err
		}
		p.Add(i, j, v)
		p.Add(j, i, p.mirror*v)
	}
	return nil
}

// coordinate parses the current line, and makes its indices zero-based.
func (p *parser) coordinate() (i, j int, v float64, err error) {
	if i, err = parseIndex("row", p.fields[0], p.Rows); err != nil {
		return 0, 0, 0, err
	}
	if j, err = parseIndex("column", p.fields[1], p.Cols); err != nil {
		return 0, 0, 0, err
	}
	v = 1
	if !p.pattern {
		v, err = p.value(p.fields[2])
	}
	if err == nil && p.mirror < 0 && i == j && v != 0 {
		err = errors.New("a skew-symmetric matrix has only zeros on its diagonal; correct the entry or the banner")
	}
	return i, j, v, err
}

func parseIndex(what, field string, n int) (int, error) {
	i, err := strconv.Atoi(field)
	if err != nil || i < 1 || i > n {
		return 0, fmt.Errorf("the %s %s should be a whole number from 1 to %d", what, formats.Quote(field), n)
	}
	return i - 1, nil
}

// triangles finds an entry of a symmetric matrix that is listed on both sides of
// the diagonal, and so would count twice. It costs nothing while the file keeps
// to one side.
type triangles struct {
	entries      int
	lower, upper bool
	listed       map[[2]int]bool
}

// check takes the next entry off the diagonal. In m, each earlier one is
// followed by its mirror image.
func (t *triangles) check(i, j int, m *formats.Matrix) error {
	t.lower, t.upper = t.lower || i > j, t.upper || i < j
	if !t.lower || !t.upper {
		return nil
	}
	if t.listed == nil {
		if err := formats.CheckEntries(t.entries, 100); err != nil {
			return fmt.Errorf("%w; it needs less if only one triangle is listed", err)
		}
		t.listed = map[[2]int]bool{}
		for k := 0; k < len(m.I); k++ {
			if m.I[k] != m.J[k] {
				t.listed[[2]int{m.I[k], m.J[k]}] = true
				k++
			}
		}
	}
	t.listed[[2]int{i, j}] = true
	if t.listed[[2]int{j, i}] {
		return fmt.Errorf("both (%d, %d) and (%d, %d) are listed, but the banner says that each implies the other; list one triangle, or say general", j+1, i+1, i+1, j+1)
	}
	return nil
}
