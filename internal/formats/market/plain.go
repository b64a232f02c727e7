package market

import "github.com/trustvar/trustvar/internal/formats/internal/decimal"

// plainValue takes the rest of a line if it is one ordinary number. Like
// plainCoordinate it is a short cut, and leaves all else to the general reader.
func (p *parser) plainValue(rest string) (float64, bool) {
	rest = decimal.SkipBlanks(rest)
	v, n := decimal.Scan(rest)
	if n == 0 || !p.endLine(rest[n:]) {
		return 0, false
	}
	word, _ := decimal.CutSign(rest[:n])
	p.noteLength(word)
	return v, true
}

func (p *parser) plainCoordinate() (i, j int, v float64, ok bool) {
	i, rest := scanIndex(p.rest)
	j, rest = scanIndex(rest)
	switch {
	case i < 1 || i > p.Rows || j < 1 || j > p.Cols || i == j && p.mirror < 0:
	case p.pattern:
		v, ok = 1, p.endLine(rest)
	default:
		v, ok = p.plainValue(rest)
	}
	return i - 1, j - 1, v, ok
}

// endLine moves to the next line if only blanks are left of this one.
func (p *parser) endLine(rest string) bool {
	if rest = decimal.SkipBlanks(rest); rest == "" || rest[0] != '\n' {
		return false
	}
	p.rest = rest[1:]
	p.line++
	return true
}

// scanIndex reads a whole number that white space follows, or gives 0.
func scanIndex(s string) (index int, rest string) {
	s = decimal.SkipBlanks(s)
	for n := 0; n < len(s) && n < 10; n++ {
		if c := s[n]; c == ' ' || c == '\t' || c == '\n' {
			return index, s[n:]
		} else if !decimal.IsDigit(c) {
			break
		}
		index = 10*index + int(s[n]-'0')
	}
	return 0, s
}
