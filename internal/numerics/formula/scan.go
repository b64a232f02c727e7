package formula

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Error is a fault at one place in a formula.
type Error struct {
	Position int // in characters, from 1
	Message  string
}

func (e *Error) Error() string { return fmt.Sprintf("character %d: %s", e.Position, e.Message) }

func errorAt(position int, format string, args ...any) error {
	return &Error{position, fmt.Sprintf(format, args...)}
}

type tokenKind uint8

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	quotedToken // a name in back quotes
	textToken
	symbolToken
)

type token struct {
	kind     tokenKind
	text     string
	value    float64
	position int
}

func (t token) is(symbols ...string) bool {
	return t.kind == symbolToken && slices.Contains(symbols, t.text)
}

func (t token) isWord(word string) bool { return t.kind == nameToken && t.text == word }

func (t token) isName() bool { return t.kind == nameToken || t.kind == quotedToken }

// scan splits text into tokens, the last of which is an endToken.
func scan(text []rune) ([]token, error) {
	var tokens []token
	for i := 0; i < len(text); {
		if unicode.IsSpace(text[i]) {
			i++
			continue
		}
		t, length, err := firstToken(text[i:])
		if err != nil {
			return nil, errorAt(i+1, "%v", err)
		}
		t.position = i + 1
		tokens = append(tokens, t)
		i += length
	}
	return append(tokens, token{position: len(text) + 1}), nil
}

// firstToken returns the token that begins s, and its length.
func firstToken(s []rune) (token, int, error) {
	switch c := s[0]; {
	case digitAt(s, 0) || c == '.' && digitAt(s, 1):
		return firstNumber(s)
	case c == '_' || unicode.IsLetter(c):
		n := 1
		for n < len(s) && (s[n] == '_' || unicode.In(s[n], unicode.Letter, unicode.Mark, unicode.Digit, subscripts)) {
			n++
		}
		return token{kind: nameToken, text: string(s[:n])}, n, nil
	case c == '`':
		n := slices.Index(s[1:], '`')
		if n < 0 {
			return token{}, 0, errors.New("this back quote is never closed")
		}
		if n == 0 {
			return token{}, 0, errors.New("there is no name between the back quotes")
		}
		return token{kind: quotedToken, text: string(s[1 : n+1])}, n + 2, nil
	case c == '\'' || c == '"':
		n := slices.Index(s[1:], c)
		if n < 0 {
			return token{}, 0, fmt.Errorf("this quote is never closed; %s", characterHint(c))
		}
		return token{kind: textToken, text: string(s[1 : n+1])}, n + 2, nil
	case len(s) > 1 && slices.Contains([]string{"**", "<=", ">=", "==", "!="}, string(s[:2])):
		return token{kind: symbolToken, text: string(s[:2])}, 2, nil
	case strings.ContainsRune("+-*/^()[],<>", c):
		return token{kind: symbolToken, text: string(c)}, 1, nil
	default:
		return token{}, 0, fmt.Errorf("unexpected %q; %s", c, characterHint(c))
	}
}

// subscripts may be part of a name, as in x₀. Superscripts may not: x² is meant as a power.
var subscripts = &unicode.RangeTable{R16: []unicode.Range16{{Lo: '₀', Hi: '₉', Stride: 1}}}

func digitAt(s []rune, i int) bool { return i < len(s) && '0' <= s[i] && s[i] <= '9' }

func skipDigits(s []rune, i int) int {
	for digitAt(s, i) {
		i++
	}
	return i
}

var fortranExponent = strings.NewReplacer("d", "e", "D", "e")

func firstNumber(s []rune) (token, int, error) {
	n := skipDigits(s, 0)
	if n < len(s) && s[n] == '.' {
		n = skipDigits(s, n+1)
	}
	nonzero := strings.ContainsAny(string(s[:n]), "123456789")
	if n < len(s) && strings.ContainsRune("eEdD", s[n]) {
		i := n + 1
		if i < len(s) && (s[i] == '+' || s[i] == '-') {
			i++
		}
		if digitAt(s, i) {
			n = skipDigits(s, i)
		}
	}
	text := string(s[:n])
	if n < len(s) && s[n] == '.' {
		return token{}, 0, fmt.Errorf("the number %s is followed by a stray decimal point", text)
	}
	value, err := strconv.ParseFloat(fortranExponent.Replace(text), 64)
	if err != nil || value == 0 && nonzero {
		return token{}, 0, fmt.Errorf("%s is outside the range of double precision", text)
	}
	return token{kind: numberToken, text: text, value: value}, n, nil
}

func characterHint(c rune) string {
	switch c {
	case '=', '~':
		return "write only the right-hand side of the model; to compare, write =="
	case '&':
		return "join conditions with and"
	case '!', '≠':
		return "write != or not"
	case '≤', '≥':
		return "write <= or >="
	case '−', '–', '—':
		return "write minus as -"
	case '×', '·', '⋅':
		return "write multiplication as *"
	case '÷':
		return "write division as /"
	case '²', '³':
		return "write a power with ^, as in x^2"
	case '{', '}':
		return "group with ( ) or [ ]"
	case '|':
		return "write an absolute value as abs(x), and join conditions with or"
	}
	return "a name with spaces or punctuation goes between back quotes, as in `wind speed`"
}
