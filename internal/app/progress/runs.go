package progress

import (
	"fmt"
	"sync"
	"time"

	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/internal/message"
)

// The longest that the display is silent while a model runs: on a terminal, and in a log.
const livePulse, logPulse = 250 * time.Millisecond, 5 * time.Second

// Watch shows the model runs and the time since began, until stop is called: in each line of a
// table, alone when those are slow to come, and in total at the end. It shows nothing unless some
// operator has no derivatives.
func (d *Display) Watch(m *meter.Meter, began time.Time) (stop func()) {
	d.meter, d.began = m, began
	ticker, done := time.NewTicker(livePulse), make(chan struct{})
	var watching sync.WaitGroup
	watching.Go(func() {
		for {
			select {
			case now := <-ticker.C:
				d.pulse(now)
			case <-done:
				return
			}
		}
	})
	return func() {
		ticker.Stop()
		close(done)
		watching.Wait()
		if fmt.Fprint(d); d.runs() != "" && (d.started || d.step > 0) {
			fmt.Fprintln(d, "in all:"+d.runs()[1:])
		}
	}
}

// pulse gives a sign of life if there has been none for a while.
func (d *Display) pulse(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	silence, line := min(now.Sub(d.wrote), now.Sub(d.began)), d.runs()
	switch {
	case line == "" || d.partial:
	case d.width != nil && silence >= livePulse:
		d.showLive("    " + line)
	case d.width == nil && silence >= logPulse:
		fmt.Fprintln(d.w, "    "+line)
		d.wrote = now
	}
}

// runs returns the count of model runs and the time, for the end of a line, or "" if they are not reported.
func (d *Display) runs() string {
	runs, matters := d.meter.Runs()
	if !matters {
		return ""
	}
	return fmt.Sprintf("  %s, %v", message.Plural(runs, "model run"), time.Since(d.began).Round(time.Second))
}
