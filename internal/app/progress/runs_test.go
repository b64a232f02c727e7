package progress

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/trustregion"
)

func TestRunsAreShownAsTheyGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		d, m := New(&out), &meter.Meter{}
		stop := d.Watch(m, time.Now())
		m.Add(1)
		time.Sleep(7100 * time.Millisecond) // with derivatives, the runs are not shown
		m.NoteNoDerivatives()
		time.Sleep(time.Second)
		m.Add(40)
		time.Sleep(5 * time.Second)
		d.Observer().Step(trustregion.Iteration{})
		stop()
		lines := strings.Split(out.String(), "\n")
		if len(lines) != 5 || lines[3] != "in all: 41 model runs, 13s" || lines[0] != "      1 model run, 7s" || lines[1] != "      41 model runs, 12s" || !strings.HasSuffix(lines[2], "0  41 model runs, 13s") {
			t.Errorf("got %q", lines)
		}
	})
}
