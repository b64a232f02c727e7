package message_test

import (
	"testing"

	"github.com/trustvar/trustvar/internal/message"
)

func TestANameIsQuotedOnlyIfItWouldNotPrint(t *testing.T) {
	for name, want := range map[string]string{"radar é": "radar é", "a\x1b[2Jb": `"a\x1b[2Jb"`, "a\tb": `"a\tb"`} {
		if got := message.Name(name); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
