package shm

import (
	"os"
	"path/filepath"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

func TestOpenSeesOnlyTheRegionDescribed(t *testing.T) {
	host := dt.Must(Create(100))
	defer host.Close()
	plugin := dt.Must(Open(host.Memory))
	defer plugin.Close()
	dt.Must(host.Doubles(Header+8, 1))[0] = 1.5
	if got := dt.Must(plugin.Doubles(Header, 2)); got[0] != 0 || got[1] != 1.5 {
		t.Errorf("got %v, want [0 1.5]", got)
	}

	m, other := host.Memory, filepath.Join(t.TempDir(), "other")
	if err := os.WriteFile(other, make([]byte, m.GetSize()), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, wrong := range map[string]*pluginv1.Memory{
		"another file": {Path: other, Size: m.GetSize(), Token: m.GetToken()},
		"no token":     {Path: other, Size: m.GetSize()},
		"another size": {Path: m.GetPath(), Size: 2 * m.GetSize(), Token: m.GetToken()},
		"no file":      {Path: other + "2", Size: m.GetSize(), Token: m.GetToken()},
	} {
		if _, err := Open(wrong); err == nil {
			t.Errorf("%s was mapped", name)
		}
	}
}

func TestDoublesStayInside(t *testing.T) {
	r := dt.Must(Create(0))
	defer r.Close()
	for _, c := range []struct {
		offset int64
		n      int
		ok     bool
	}{
		{r.Size() - 8, 1, true}, {r.Size(), 0, true},
		{r.Size() - 8, 2, false}, {r.Size() + 8, 0, false}, {0, 1, false}, {Header + 4, 1, false}, {Header, -1, false},
	} {
		if _, err := r.Doubles(c.offset, c.n); (err == nil) != c.ok {
			t.Errorf("%d doubles at %d: got %v", c.n, c.offset, err)
		}
	}
}
