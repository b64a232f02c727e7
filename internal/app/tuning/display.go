package tuning

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runfile"
)

// display shows a search as it goes.
type display struct {
	w     io.Writer
	knobs []runfile.Knob

	windows, steps int
	shown          time.Time
}

func (d *display) survey(e *experiment.Experiment, round int) {
	if round == 0 {
		for k, knob := range d.knobs {
			fmt.Fprintf(d.w, "(%d) %s\n", k+1, progress.Printable(knob.Key))
		}
		fmt.Fprintln(d.w, "gathering the innovations")
	} else {
		fmt.Fprintln(d.w, "gathering them with the tuned values")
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
		fmt.Fprintf(d.w, "%4s  %14s%s\n", "step", "−log L a row", &heading)
	}
	fmt.Fprintf(d.w, "%4d  %14.7g%s\n", d.steps, meanCost, &line)
	d.steps++
}
