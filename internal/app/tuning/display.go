package tuning

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/message"
)

// display shows a search as it goes.
type display struct {
	w     io.Writer
	knobs []runfile.Knob

	windows, steps int
	shown          time.Time
	last           []float64 // the values of the last step
}

func (d *display) survey(e *experiment.Experiment, round int) {
	if round == 0 {
		for k, knob := range d.knobs {
			fmt.Fprintf(d.w, "(%d) %s\n", k+1, message.Name(knob.Key))
		}
		fmt.Fprintln(d.w, "comparing the observations with the background")
	} else {
		fmt.Fprintln(d.w, "comparing again, with the tuned values")
	}
	if d.steps, d.shown = 0, time.Now(); e.Cycles != nil {
		d.windows = e.Cycles.Count
	}
}

// window gives a sign of life now and then.
func (d *display) window(k int) {
	const interval = 2 * time.Second
	if d.windows > 0 && time.Since(d.shown) > interval {
		fmt.Fprintf(d.w, "cycle %d of %d\n", k+1, d.windows)
		d.shown = time.Now()
	}
}

func (d *display) step(values []float64, meanCost float64) {
	var heading, line strings.Builder
	for k, v := range values {
		fmt.Fprintf(&heading, "  %10s", fmt.Sprintf("(%d)", k+1))
		fmt.Fprintf(&line, "  %10.5g", v)
	}
	if d.steps == 0 {
		fmt.Fprintf(d.w, "%4s  %22s%s\n", "step", "−log L per observation", &heading)
	}
	if d.steps > 0 && slices.Equal(values, d.last) {
		line.WriteString("  (from here on, the likelihood is more exact)")
	}
	fmt.Fprintf(d.w, "%4d  %22.7g%s\n", d.steps, meanCost, &line)
	d.steps, d.last = d.steps+1, values
}
