package message

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name closest to word, ignoring case, and whether any
// is close enough to offer: a few slips of the keyboard away or, failing that, an
// abbreviation or extension of word. Of equally close names the first wins.
func Nearest(word string, known []string) (string, bool) {
	word = strings.ToLower(word)
	best, bestRank := "", -1
	for _, name := range known {
		if r, ok := rank(word, strings.ToLower(name)); ok && (bestRank < 0 || r < bestRank) {
			best, bestRank = name, r
		}
	}
	return best, bestRank >= 0
}

// rank orders the candidates for one word, the likeliest lowest.
func rank(word, name string) (int, bool) {
	if word == "" || name == "" {
		return 0, false
	}
	n, m := utf8.RuneCountInString(word), utf8.RuneCountInString(name)
	edits := levenshtein.ComputeDistance(word, name)
	if edits == 2 && swapped([]rune(word), []rune(name)) {
		edits = 1
	}
	// Any one letter is a single edit from any other, which suggests nothing.
	allowed := min(max(1, n/3), max(n, m)-1)
	switch {
	case edits <= allowed:
		return edits, true
	case n >= 3 && strings.Contains(name, word):
		return allowed + edits, true
	case m >= 3 && strings.HasPrefix(word, name):
		return allowed + 2*edits, true
	}
	return 0, false
}

// swapped reports whether exchanging two neighbours turns a into b.
func swapped(a, b []rune) bool {
	for i := range min(len(a), len(b)) - 1 {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && slices.Equal(a[i+2:], b[i+2:])
		}
	}
	return false
}
