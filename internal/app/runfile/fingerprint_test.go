package runfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/testkit"
)

func TestALauncherIsNoPartOfTheProblem(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a launcher is an ordinary plugin on Windows")
	}
	dir := t.TempDir()
	noted := func(command, model string) fingerprint.Fingerprint {
		testkit.Must(0, os.WriteFile(filepath.Join(dir, "hosts"), []byte(command), 0o600))
		testkit.Must(0, os.WriteFile(filepath.Join(dir, "model.sh"), []byte(model), 0o600))
		l, p := newLedger(filepath.Join(dir, "run.yaml"), nil), new(spec.Plugin)
		p.Key = "model"
		for i, text := range strings.Fields(command) {
			word := spec.Argument{Text: text}
			word.Key = fmt.Sprintf("model.plugin[%d]", i)
			p.Command = append(p.Command, word)
		}
		l.notePlugin(p)
		return l.pieces
	}
	const first = "mpirun -n 2 --hostfile hosts sh model.sh"
	var stored fingerprint.Fingerprint
	testkit.Must(0, json.Unmarshal(testkit.Must(json.Marshal(noted(first, "a"))), &stored))
	older := maps.Clone(stored)
	maps.DeleteFunc(older, func(_ string, piece fingerprint.Piece) bool { return piece.ReplacedBy == "" })
	for _, c := range []struct {
		earlier              fingerprint.Fingerprint
		command, model, want string
	}{
		{stored, "mpirun -n 3 --hostfile hosts sh model.sh", "a", ""},
		{stored, "srun sh model.sh", "a", ""},
		{stored, "srun sh model.sh", "b", "the content of model.plugin after its launcher, word 2, in model.sh, has changed"},
		{stored, first + " fast", "a", "model.plugin after its launcher has changed"},
		{older, first, "a", ""},
		{older, first, "b", "the content of model.plugin[6], in model.sh, has changed"},
	} {
		changes := strings.Join(noted(c.command, c.model).Changes(c.earlier), "; ")
		if got := strings.ReplaceAll(changes, dir+"/", ""); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.command, got, c.want)
		}
	}
}
