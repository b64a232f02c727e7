package progress

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// play shows one slow product, a print by a plugin, and a rejected step.
func play(d *Display) {
	o := d.Observer()
	o.Start(10)
	d.shown = time.Time{}
	o.Product(subproblem.Iteration{Index: 7, Value: -2})
	fmt.Fprintln(d, "from the model")
	o.Step(trustregion.Iteration{Outcome: trustregion.Rejected, Cost: 10})
	d.Clear()
}

func TestAPipeGetsPlainLines(t *testing.T) {
	var out strings.Builder
	play(New(&out))
	lines := strings.Split(out.String(), "\n")
	if strings.ContainsAny(out.String(), "\r\x1b") || len(lines) != 6 || !strings.Contains(lines[2], "CG 7") || !strings.HasSuffix(lines[4], "rejected") {
		t.Errorf("got %q", lines)
	}
}

func TestATerminalGetsALiveLineThatFitsAndIsErased(t *testing.T) {
	var out strings.Builder
	play(&Display{w: &out, width: func() int { return 11 }})
	if want := erase + "   1  CG 7" + erase + "from the model\n"; !strings.Contains(out.String(), want) {
		t.Errorf("got %q", out.String())
	}
}
