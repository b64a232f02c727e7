package message_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/message"
)

func TestTerminal(t *testing.T) {
	for text, want := range map[string]string{
		"χ²\t\"a\\b\" °C\n":    "χ²\t\"a\\b\" °C\n",
		"\x1b[32mhours\a\r":    `\x1b[32mhours\a\r`,
		"\u009b2J\x9b\u202eab": `\u009b2J\x9b\u202eab`,
	} {
		var b strings.Builder
		if n, err := fmt.Fprint(message.Terminal(&b), text); err != nil || n != len(text) || b.String() != want {
			t.Errorf("%q: wrote %q, %d, %v", text, b.String(), n, err)
		}
	}
}
