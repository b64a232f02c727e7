package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Certificates returns a folder with a new authority and its certificates for a
// host and for a plugin on 127.0.0.1, made by the commands in the manual.
func Certificates(t testing.TB) (dir string) {
	t.Helper()
	Program(t, "openssl")
	manual, err := os.ReadFile(filepath.Join(Root(t), "docs", "reference", "plugins-remote.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, script, _ := strings.Cut(string(manual), "```sh\nnew=")
	script, _, _ = strings.Cut(script, "```")
	cmd := exec.Command(Program(t, "sh"), "-ec", "new="+strings.ReplaceAll(script, "DNS:node17", "IP:127.0.0.1"))
	cmd.Dir = t.TempDir()
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return cmd.Dir
}

// Listening returns the variables that make a plugin in that folder listen.
func Listening(address string) []string {
	return []string{"TRUSTVAR_LISTEN=" + address, "TRUSTVAR_CERTIFICATE=plugin.pem", "TRUSTVAR_KEY=plugin.key", "TRUSTVAR_CA=ca.pem"}
}
