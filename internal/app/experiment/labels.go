package experiment

import "github.com/trustvar/trustvar/internal/formats/calendar"

// Labels say which station made each of a group's observations, and when.
type Labels struct {
	Stations  []string // one for all the rows of a reading, or one for each; may be nil
	ByStation bool     // all the rows of a station are withheld together

	Times    []float64 // of the rows, NaN where missing; may be nil
	Calendar calendar.Calendar
}

// Station returns the identifier of a row of any reading, or "".
func (l *Labels) Station(row int) string {
	if len(l.Stations) == 0 {
		return ""
	}
	return l.Stations[row%len(l.Stations)]
}

// RowTime returns the time of one of a group's rows as ISO 8601: its own, or else that of its
// step. It is "" if neither is known.
func (e *Experiment) RowTime(g GroupOutcome, row int) string {
	l := &g.Group.Labels
	if l.Times != nil {
		return l.Calendar.Format(l.Times[row])
	}
	return l.Calendar.Format(e.StepTime(g.Rows[row].Step))
}
