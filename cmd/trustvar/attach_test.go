package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestAttachToABundledModel(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	dir := testenv.Certificates(t)
	plugin := exec.Command("trustvar", "plugin", "serve", "lorenz96")
	plugin.Dir, plugin.Env = dir, append(os.Environ(), testenv.Listening("127.0.0.1:0")...)
	output := bufio.NewReader(testkit.Must(plugin.StderrPipe()))
	if err := plugin.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = plugin.Process.Kill(), plugin.Wait() }()
	address := strings.TrimPrefix(strings.TrimSpace(testkit.Must(output.ReadString('\n'))), "listening on ")

	bundled, runFile := filepath.Join(testenv.Root(t), "configs", "lorenz96-4dvar.yaml"), filepath.Join(dir, "run.yaml")
	text := strings.Replace(string(testkit.Must(os.ReadFile(bundled))), "builtin: lorenz96",
		"attach: "+address+"\n  tls: {certificate: host.pem, key: host.key, ca: ca.pem}", 1)
	if err := os.WriteFile(runFile, []byte(text), 0o666); err != nil || !strings.Contains(text, address) {
		t.Fatalf("%v, writing\n%s", err, text)
	}
	if got, want := converge(t, runFile).Cost, converge(t, bundled).Cost; got != want {
		t.Errorf("the cost is %.17g, want %.17g", got, want)
	}
	const estimate = "model.estimate.forcing={mean: 6, sigma: 2}" // the truth shares the one connection
	if got, want := converge(t, runFile, estimate).Cost, converge(t, bundled, estimate).Cost; got != want {
		t.Errorf("with the forcing estimated, the cost is %.17g, want %.17g", got, want)
	}
}
