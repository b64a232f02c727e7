// Package market reads matrices in the Matrix Market format.
package market

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// Recognise looks for the banner, also below comments that were put above it.
func Recognise(text string) bool {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if isBanner(line) {
			return true
		}
		if len(line) > 0 && line[0] != '%' && line[0] != '#' {
			break
		}
	}
	return false
}

// isBanner also accepts a damaged banner, lest the entries be read as a table.
func isBanner(line string) bool {
	return strings.ContainsAny(line, "kK") && bannerPattern.MatchString(line[:min(len(line), source.HeadSize)])
}

var bannerPattern = regexp.MustCompile(`(?i)% *MatrixMarket|^MatrixMarket`)

// parser reads a file from top to bottom.
type parser struct {
	rest   string
	line   int
	fields []string // of the current line

	sparse, pattern bool
	mirror          float64 // what an entry's mirror image is multiplied by; 0 if there is none
	entries         int     // that the file should list
	formats.Matrix

	valueLength, sameLength int // the first value's length, and how many values have had it
}

// Parse reads the matrix in decoded text.
func Parse(text string) (formats.File, error) {
	p := &parser{rest: text}
	for _, step := range []func() error{p.readBanner, p.readSize, p.readEntries} {
		if err := step(); err != nil {
			return nil, fmt.Errorf("line %d: %w", p.line, err)
		}
	}
	return &formats.MatrixFile{Format: "Matrix Market", Content: p.Matrix}, nil
}

func (p *parser) nextLine() (line string) {
	line, p.rest, _ = strings.Cut(p.rest, "\n")
	p.line++
	return line
}

// next moves to the next line that is neither empty nor a comment.
func (p *parser) next() bool {
	const enough = 40 // fields to show that a line is wrong
	for p.rest != "" {
		p.fields = p.fields[:0]
		for field := range strings.FieldsSeq(p.nextLine()) {
			if field[0] == '%' || field[0] == '#' || len(p.fields) == enough {
				break
			}
			p.fields = append(p.fields, field)
		}
		if len(p.fields) > 0 {
			return true
		}
	}
	return false
}

func (p *parser) readBanner() error {
	var banner string
	for p.rest != "" && !isBanner(banner) {
		banner = strings.TrimSpace(p.nextLine())
	}
	words := strings.Fields(strings.ToLower(strings.TrimLeft(banner[:min(len(banner), source.HeadSize)], "% ")))
	if len(words) != 5 || words[0] != "matrixmarket" || words[1] != "matrix" {
		return fmt.Errorf("the banner %s should be like %q", formats.Quote(banner), "%%MatrixMarket matrix coordinate real general")
	}
	format, field, symmetry := words[2], words[3], words[4]
	p.sparse, p.pattern = format == "coordinate", field == "pattern"
	switch {
	case !p.sparse && format != "array":
		return fmt.Errorf("the format %s should be coordinate or array", formats.Quote(format))
	case field == "complex":
		return errors.New("the matrix is complex, and only real ones are read")
	case !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, field):
		return fmt.Errorf("the field %s should be real, integer or pattern", formats.Quote(field))
	case p.pattern && !p.sparse:
		return errors.New("a pattern matrix must be in coordinate format")
	}
	var ok bool
	if p.mirror, ok = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[symmetry]; !ok {
		return fmt.Errorf("the symmetry %s should be general, symmetric or skew-symmetric", formats.Quote(symmetry))
	}
	return nil
}

func (p *parser) readSize() error {
	want, sizes := "rows and columns", []*int{&p.Rows, &p.Cols}
	if p.sparse {
		want, sizes = "rows, columns and entries", append(sizes, &p.entries)
	}
	if !p.next() {
		return errors.New("the file is truncated: it ends before the numbers of " + want)
	}
	ok := len(p.fields) == len(sizes)
	for i := 0; ok && i < len(sizes); i++ {
		n, err := strconv.Atoi(p.fields[i])
		*sizes[i], ok = n, err == nil && n >= 0
	}
	switch {
	case !ok:
		return fmt.Errorf("%s should be the numbers of %s; a comment starts with %%", p.quoteLine(), want)
	case p.mirror != 0 && p.Rows != p.Cols:
		return fmt.Errorf("a %d by %d matrix is not square, so the banner must say general", p.Rows, p.Cols)
	}
	if err := p.CheckOrder(); err != nil {
		return err
	}
	entries := int64(p.entries)
	if !p.sparse {
		entries = source.Times(int64(p.Rows), int64(p.Cols))
		if p.mirror != 0 {
			entries = (entries + int64(p.mirror)*int64(p.Rows)) / 2
		}
	}
	// An entry takes at least a digit and a line end.
	if entries > int64(len(p.rest)+1)/2 {
		return fmt.Errorf("the file is truncated or this line is wrong: %d entries are announced, and only %d bytes follow", entries, len(p.rest))
	}
	p.entries = int(entries)
	return nil
}

func (p *parser) quoteLine() string {
	var starts []string
	for _, field := range p.fields {
		starts = append(starts, field[:min(len(field), source.HeadSize)])
	}
	return formats.Quote(strings.Join(starts, " "))
}
