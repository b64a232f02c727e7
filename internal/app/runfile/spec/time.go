package spec

import (
	"math"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/calendar"
)

// Time places the run in time.
type Time struct {
	yamldoc.Place
	Analysis Instant
	Window   float64 // in seconds, centred on the analysis; 0 if there is none
}

// Instant is a time as it was written, since the data have yet to say which calendar it is in.
type Instant struct {
	yamldoc.Place
	Text string
}

// In returns the instant in a calendar.
func (t Instant) In(c calendar.Calendar) (float64, error) {
	seconds, err := c.Parse(t.Text)
	return seconds, t.Wrap(err)
}

// At returns the time of the analysis, or of the first of a series.
func (t *Time) At(c calendar.Calendar) (float64, error) { return t.Analysis.In(c) }

// BackgroundTime returns the time at which the state is valid, in a run that has a Time.
// That is the analysis time, unless a model runs through the window: then it is the window's start.
func (s *Spec) BackgroundTime(c calendar.Calendar) (float64, error) {
	t, err := s.Time.At(c)
	if s.Model != nil && (s.Cycle == nil || s.Cycle.Window > 0) {
		t -= s.Time.Window / 2
	}
	return t, err
}

func runTime(v yamldoc.Value) *Time {
	if !v.Given() {
		return nil
	}
	v.Keys("analysis", "window")
	return &Time{
		Place:    v.Place,
		Analysis: instant(v.Need("analysis", `the time of the analysis, such as "2024-02-01T06:00"`)),
		Window:   span(v.Get("window")),
	}
}

func instant(v yamldoc.Value) Instant {
	t := Instant{v.Place, v.Text(`a time, such as "2024-02-01T06:00"`)}
	if err := checkInstant(t.Text); err != nil && v.Given() {
		v.Failf("%w", err)
	}
	return t
}

// checkInstant returns an error unless the text is a time in some calendar.
func checkInstant(text string) error {
	for _, c := range []calendar.Calendar{calendar.AllLeap, calendar.Day360} {
		if _, err := c.Parse(text); err == nil {
			return nil
		}
	}
	_, err := calendar.Standard.Parse(text)
	return err
}

// span reads a positive duration, in seconds.
func span(v yamldoc.Value) float64 {
	const what = "a positive duration with its unit, such as 10m, 6h or 1d"
	if !v.Given() {
		return 0
	}
	seconds, err := calendar.ParseDuration(v.Text(what))
	if err != nil && !v.IsNumber() {
		v.Failf("%w", err)
	} else if seconds == 0 {
		v.Expected(what)
	}
	return seconds
}

// steps reads a number of model steps, or a duration that is a whole number of them.
func (s *Spec) steps(v yamldoc.Value, least int) int {
	if !v.IsScalar() || v.IsNumber() {
		return v.Int(least, MaxStep)
	}
	seconds, err := calendar.ParseDuration(v.Text("a duration"))
	count := seconds / s.StepLength
	switch whole := math.Round(count); {
	case err != nil:
		v.Failf("expected a number of steps or a duration: %w", err)
	case s.StepLength == 0:
		v.Failf("a duration needs model.step_length, to turn it into steps")
	case math.Abs(count-whole) > 1e-9*whole || whole < float64(least) || whole > MaxStep:
		v.Failf("that is %.6g steps of %s, and it must be a whole number from %d to %d", count, calendar.FormatDuration(s.StepLength), least, MaxStep)
	default:
		s.usesDurations = true
		return int(whole)
	}
	return 0
}

// checkClock checks the keys that concern times against each other.
func (s *Spec) checkClock(root yamldoc.Value) {
	model, window := root.Get("model"), root.Get("time").Get("window")
	if s.Time == nil {
		if !s.usesDurations {
			model.Refuse(`has no effect without the key "time" at the top of the file, or a duration in cycle`, "step_length")
		}
		return
	}
	if s.Model != nil && s.StepLength == 0 {
		model.Failf(`needs the key "step_length", such as 10m, to turn times into steps; for persistence, give {builtin: persistence, step_length: 1h}`)
	}
	if c := s.Cycle; c != nil && c.Window > 0 && window.Given() && math.Abs(s.Time.Window/s.StepLength-float64(c.Window)) > 1e-6 {
		window.Failf("differs from %s, which is %s; make them equal, or leave this out to start the first window at time.analysis",
			root.Get("cycle").Get("window").Mention(), calendar.FormatDuration(float64(c.Window)*s.StepLength))
	}
	for _, g := range s.Groups {
		if g.Time != nil {
			return
		}
	}
	if s.Model == nil {
		s.warn(window, `has no effect, since no group of observations has the key "time"`)
	}
}
