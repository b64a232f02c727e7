// Package progress shows a run as it goes: a line for each step, unless they come
// too fast to read, and on a terminal also a live line that follows the CG iterations.
package progress

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// Display writes progress. It is also the writer for anything else that goes to
// the same place during a run, which it keeps clear of the live line.
type Display struct {
	mu      sync.Mutex
	w       io.Writer
	width   func() int // nil unless w is a terminal
	live    bool       // the live line is on the screen
	partial bool       // other output has left its line unfinished
	shown   time.Time  // when a step or a CG iteration was last shown

	started  bool // the table of steps has its heading
	step     int
	products int                // by inner solves, since the last step
	last     trustregion.Counts // at the last step printed

	lines   int       // how many steps have been printed
	printed time.Time // when the last of them was
	held    func()    // prints the latest step, if it came too soon

	meter *meter.Meter
	began time.Time
	wrote time.Time // when anything but the live count of runs was last written; mu guards it

	scored bool // cycles have errors against a truth
	spread bool // they have an ensemble
}

// New returns a display on w.
func New(w io.Writer) *Display {
	d := &Display{w: w}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		d.width = func() int {
			if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		}
	}
	return d
}

// Observer returns the functions that feed the display.
func (d *Display) Observer() trustregion.Observer {
	return trustregion.Observer{Start: d.start, Product: d.product, Step: d.finishStep}
}

// Resume makes the counts continue from those of an earlier run.
func (d *Display) Resume(done trustregion.Counts) { d.step, d.last = done.Iterations, done }

func (d *Display) start(cost float64) {
	d.shown = time.Now()
	d.started = true
	d.row("step", "cost", "predicted", "ratio", "length", "CG", "cov products", "")
	if d.step == 0 {
		d.row("0", costText(cost), "", "", "", "", "", "")
	} else {
		d.row(strconv.Itoa(d.step), costText(cost), "", "", "", d.last.CGIterations, d.last.Cost.Inner, "  before the run resumed")
	}
}

func (d *Display) row(step, cost, predicted, ratio, length string, iterations, products any, note string) {
	line := fmt.Sprintf("%4s  %*s  %9s  %9s  %9s  %5v  %12v%s", step, 20-max(len(step), 4), cost, predicted, ratio, length, iterations, products, note)
	fmt.Fprintln(d, strings.TrimRight(line, " "))
}

func costText(cost float64) string { return fmt.Sprintf("%.10g", cost) }

// Finish ends the table of steps. It adds the work done after the last step, and the totals.
func (d *Display) Finish(r trustregion.Result) {
	if d.Clear(); !d.started || r.X == nil {
		return
	}
	all := r.Counts
	if iterations, products := all.CGIterations-d.last.CGIterations, all.Cost.Inner-d.last.Cost.Inner; iterations != 0 || products != 0 {
		d.row("end", costText(r.Cost), "", "", "", iterations, products, "")
	}
	d.row("total", "", "", "", "", all.CGIterations, all.Cost.Inner, "")
}

func (d *Display) product(it subproblem.Iteration) {
	d.products += it.Product.Cost.Inner
	// A log gets a sign of life now and then; a terminal, a moving line.
	interval := 10 * time.Second
	if d.width != nil {
		interval = 50 * time.Millisecond
	}
	if time.Since(d.shown) < interval {
		return
	}
	d.shown = time.Now()
	line := fmt.Sprintf("%4d  CG %d: decrease %.6g, ω %.1e, %d covariance products", d.step+1, it.Index, -it.Value, it.Product.Omega, d.products)
	if d.width == nil {
		fmt.Fprintln(d, line)
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.partial {
		d.showLive(line)
		d.wrote = d.shown
	}
}

// showLive replaces the live line. The caller holds mu.
func (d *Display) showLive(line string) {
	runes := []rune(line) // a line that wraps could not be erased
	fmt.Fprint(d.w, erase, string(runes[:min(len(runes), d.width()-1)]))
	d.live = true
}

func (d *Display) finishStep(it trustregion.Iteration) {
	const firstLines = 20
	d.advance(firstLines, func() { d.printStep(it) })
}

// advance counts a step or a cycle. After the first lines, it prints two a second.
func (d *Display) advance(firstLines int, line func()) {
	const interval = 500 * time.Millisecond
	d.step++
	d.held, d.products = line, 0
	if d.lines < firstLines || time.Since(d.printed) >= interval {
		d.printHeld()
	}
}

func (d *Display) printHeld() {
	d.held()
	d.held, d.shown, d.printed = nil, time.Now(), time.Now()
	d.lines++
}

func (d *Display) printStep(it trustregion.Iteration) {
	ratio, note := fmt.Sprintf("%.3g", it.Ratio), ""
	switch {
	case it.Outcome == trustregion.Invalid:
		ratio, note = "-", "  rejected: not finite"
	case it.Outcome == trustregion.Rejected:
		note = "  rejected"
	case it.Subproblem == subproblem.Boundary:
		note = "  on the boundary"
	}
	d.row(strconv.Itoa(d.step), costText(it.Cost), fmt.Sprintf("%.3g", it.Predicted), ratio, fmt.Sprintf("%.3g", it.Step),
		it.Counts.CGIterations-d.last.CGIterations, it.Counts.Cost.Inner-d.last.Cost.Inner, d.runs()+note)
	d.last = it.Counts
}

// erase returns to the start of the line and clears it.
const erase = "\r\x1b[K"

// Write writes p in place of the live line.
func (d *Display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.live {
		fmt.Fprint(d.w, erase)
		d.live = false
	}
	if len(p) > 0 {
		d.partial, d.wrote = !bytes.HasSuffix(p, []byte("\n")), time.Now()
	}
	return d.w.Write(p)
}

// Clear prints the last step if that was held back, and removes the live line.
func (d *Display) Clear() {
	if d.held != nil {
		d.printHeld()
	}
	fmt.Fprint(d)
}
