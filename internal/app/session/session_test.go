package session

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
)

func TestTheEndOfInputInterruptsAndTidiesUp(t *testing.T) {
	in, requests := io.Pipe()
	go func() { _, _ = io.WriteString(requests, `{"command": "run"}`+"\n") }()
	var out strings.Builder
	testkit.Must(0, Serve(t.Context(), in, &out, nil, func(ctx context.Context, r Request, caller *Caller) End {
		caller.Warn(r.Command)
		_ = requests.Close()
		<-ctx.Done()
		return End{Code: 130}
	}))
	first, rest, _ := strings.Cut(out.String(), "\n")
	if want := `{"warning":"run"}` + "\n" + `{"end":{"code":130,"error":"","summary":"","written":false}}` + "\n"; rest != want {
		t.Errorf("got %q, want %q", rest, want)
	}
	var message struct{ Greeting greeting }
	testkit.Must(0, json.Unmarshal([]byte(first), &message))
	if _, err := os.Stat(message.Greeting.Folder); message.Greeting.Folder == "" || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the folder %q: %v", message.Greeting.Folder, err)
	}
}

func TestAnUnknownFlagIsNotIgnored(t *testing.T) {
	err := Serve(t.Context(), strings.NewReader(`{"colour": 1}`), io.Discard, nil, nil)
	if err == nil || !strings.Contains(err.Error(), "colour") {
		t.Errorf("got %v", err)
	}
}
