package experiment

import (
	"math"

	"github.com/trustvar/trustvar/internal/formats/calendar"
)

// Clock places an experiment in time. Its times are in seconds, as [calendar] counts them.
type Clock struct {
	Calendar calendar.Calendar
	Analysis float64 // the centre of the first window
	Start    float64 // of step 0, at which the state is valid
	Step     float64 // the length of one; 0 without a model
}

// StepTime returns the time of a step, counted from the start of the first window. It is
// NaN if the experiment has no clock.
func (e *Experiment) StepTime(step int) float64 {
	if e.Clock == nil {
		return math.NaN()
	}
	return e.Clock.Start + float64(step)*e.Clock.Step
}

// CycleTime returns the time of the analysis of cycle k, counted from 0, which is at its window's end.
func (e *Experiment) CycleTime(k int) float64 {
	return e.StepTime(k*e.Cycles.Advance + e.Cycles.Window)
}
